"""Reading the data of the chosen variables."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from .._formats import Variable
from .._numerics import Array, check
from .advice import other_meanings
from .axes import MATRIX_AXES, Reading, Receivers, arrange, lettered_parts
from .choice import beside, choose, listing
from .joins import NO_LINK, stored_parts
from .options import OptionNeeded, Options
from .recording import RecordedChannels
from .units import level_hints, stored_noise


def check_sizes(place: str, chosen: Mapping[str, Variable], options: Options) -> None:
    for role in (options.axes.keys() | (options.conjugate or set())) - chosen.keys():
        raise ValueError(f"the options mention {role}, but none is read from {place}")
    for variable in stored_parts(chosen.values()):
        check.memory(f"{variable} of {place}", 16 * variable.size)


def _values(variable: Variable, dtype: type) -> Array:
    assert variable.read is not None
    check.memory(str(variable), 16 * variable.size)
    with np.errstate(all="ignore"):
        return check.finite_array(variable.name, variable.read(), dtype)


def _channel(variable: Variable, role: str, reading: Reading, conjugate: bool) -> Array:
    """As (draws·slots, rows, columns)."""
    blocks = []
    for place, (part, order) in enumerate(lettered_parts(variable, reading.axes[role])):
        if part is NO_LINK:
            shape = [reading.sizes.get(letter, 1) for letter in "DTL"]
            blocks.append(np.zeros((*shape, reading.receivers[place].columns), complex))
        else:
            blocks.append(arrange(_values(part, complex), part, role, order, reading))
    array = np.ascontiguousarray(np.concatenate(blocks, axis=-1))
    return (array.conj() if conjugate else array).reshape(-1, *array.shape[2:])


def _per_user(
    place: str, role: str, variable: Variable, H: Variable, order: str, receivers: Sequence[Receivers]
) -> Array:
    """The weights or the noise, as one value or one for each column of an H with the axes `order`."""
    antennas = [each.antennas or 1 for each in receivers for _ in range(each.number)]
    num_users = len(antennas)
    advice = f"include {role}=NAME or {role}=none"
    # A field of the struct array that holds the draws has a value for each draw, not for each user.
    each_draw = variable.stacked and "." in variable.name and beside(variable, H) and order[-1] in "DT"
    count = math.prod(variable.shape[: -variable.stacked]) if each_draw else variable.size
    if count not in (1, num_users, sum(antennas)) or variable.kind != "real":
        cause = f"{variable} of {place} is not one real number, or one for each of {num_users} users"
        raise OptionNeeded(cause, "names", advice)
    values = _values(variable, float).reshape(count, -1)
    if (values != values[:, :1]).any():
        raise OptionNeeded(
            f"{variable} of {place} differs between draws, and one must serve all", "names", advice
        )
    return values[:, 0].repeat(antennas) if count == num_users else values[:, 0]


def _weights_and_noise(
    place: str, chosen: Mapping[str, Variable], reading: Reading
) -> tuple[Array | None, Array | None]:
    values = {
        role: _per_user(place, role, variable, chosen["H"], reading.axes["H"], reading.receivers)
        for role, variable in chosen.items()
        if role not in MATRIX_AXES
    }
    weights = (
        check.user_weights(values["weights"].squeeze(), reading.columns) if "weights" in values else None
    )
    return weights, stored_noise(place, values, reading.columns)


def side_names(
    variables: Sequence[Variable], names: Mapping[str, str], H: Variable, order: str, num_users: int
) -> tuple[dict[str, str], list[str]]:
    """The names with which the file's weights and noise cannot stop a reading, and a remark on each."""
    more: dict[str, str] = {}
    remarks, has_level = [], names.get("noise_dbm", "none") != "none"
    for role in (role for role in ("weights", "noise_dbm", "noise") if role not in names):
        try:
            if (variable := choose("", variables, role, names, {"H": H})) is None:
                continue
            values = _per_user("", role, variable, H, order, [Receivers(num_users, None)])
        except ValueError:
            more[role] = "none"
            remarks.append(f"without the file's {role}, which does not fit")
            continue
        if role == "noise" and not has_level and values.max() < 0:
            more["noise_dbm"] = variable.name
            remarks.append(f"with {variable.name} in dBm")
        elif role == "noise" and (has_level or values.min() <= 0 or not beside(variable, H)):
            more[role] = "none"
            remarks += (
                [] if has_level else [f"without {variable.name} = {values[0]:g}: give the noise in dBm"]
            )
        elif role == "weights" and values.min() < 0:
            more[role] = "none"
            remarks.append("without the file's weights, which are negative")
        has_level |= role == "noise_dbm"
    return more, remarks


def read_values(
    place: str,
    title: str,
    chosen: Mapping[str, Variable],
    others: Sequence[Variable],
    reading: Reading,
    options: Options,
) -> RecordedChannels:
    N, L, K = reading.elements, reading.sizes["L"], reading.columns
    D, T = (reading.sizes.get(letter, 1) for letter in "DT")
    try:
        check.sizes(N, L, K)
    except ValueError as error:
        raise OptionNeeded(f"{place} is read with {reading}, but {error}", "axes", "another order") from None
    check.memory(f"the channels of {place}", 16 * D * T * (N * K + N * L + L * K))
    weights, noise = _weights_and_noise(place, chosen, reading)
    flipped = (options.conjugate or set()) ^ ({"H", "G"} if reading.users == "rows" else set())
    channels = {role: _channel(chosen[role], role, reading, role in flipped) for role in reading.axes}

    parts = [
        f"{role} is {variable}"
        + (f", axes {reading.axes[role]}" if role in channels else "")
        + (", conjugated" if role in flipped else "")
        for role, variable in chosen.items()
    ]
    parts += [] if "G" in chosen else ["no direct link"]
    parts += [f"not used: {listing(others)}"] if others else []
    parts += other_meanings(reading)
    units = {"noise": "taken as mW", "noise_dbm": "in dBm"}
    return RecordedChannels(
        *(channels["H"], channels["E"], channels.get("G"), weights, noise, T if T > 1 else None),
        description=f"{title}, as F^H = G^H + H^H Θ E with {reading}: {'; '.join(parts)}",
        noise_source="".join(
            f"the file's {chosen[role].name}, {units[role]}" for role in units if role in chosen
        ),
        level_hints=level_hints(others),
        receivers=reading.receivers,
        surfaces=reading.sizes.get("S"),
    )
