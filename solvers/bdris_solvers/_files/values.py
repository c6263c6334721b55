"""Reading the data of the chosen variables."""

from collections.abc import Mapping, Sequence

import numpy as np

from .._formats import Variable
from .._numerics import Array, check
from .choice import beside, choose, listing
from .layout import MATRIX_AXES, Reading, arrange
from .options import MEANINGS, OptionNeeded, Options
from .recording import RecordedChannels
from .units import level_hints, stored_noise


def check_sizes(place: str, chosen: Mapping[str, Variable], options: Options) -> None:
    for role in (options.axes.keys() | (options.conjugate or set())) - chosen.keys():
        raise ValueError(f"the options mention {role}, but none is read from {place}")
    for variable in chosen.values():
        check.memory(f"{variable} of {place}", 16 * variable.size)


def _values(variable: Variable, dtype: type) -> Array:
    assert variable.read is not None
    check.memory(str(variable), 16 * variable.size)
    with np.errstate(all="ignore"):
        return check.finite_array(variable.name, variable.read(), dtype)


def _weights_and_noise(
    place: str, chosen: Mapping[str, Variable], num_users: int
) -> tuple[Array | None, Array | None]:
    values = {}
    for role in chosen.keys() - MATRIX_AXES.keys():
        if chosen[role].size not in (1, num_users) or chosen[role].kind != "real":
            cause = f"{chosen[role]} of {place} is not one real number, or one for each of {num_users} users"
            raise OptionNeeded(cause, "names", f"include {role}=NAME or {role}=none")
        values[role] = _values(chosen[role], float).ravel()
    weights = check.user_weights(values["weights"].squeeze(), num_users) if "weights" in values else None
    return weights, stored_noise(place, values, num_users)


def obstacles(variables: Sequence[Variable], names: Mapping[str, str], num_users: int) -> dict[str, str]:
    """The weights and noise of the file that a reading cannot use, each with a remark."""
    channel, found = Variable(names["H"]), {}
    for role in (role for role in MEANINGS if role not in MATRIX_AXES and role not in names):
        try:
            variable = choose("", variables, role, names, {})
            if variable is None:
                continue
            _weights_and_noise("", {role: variable}, num_users)
            if role != "noise" or beside(variable, channel):
                continue
        except ValueError:
            pass
        found[role] = f"without the file's {role}"
    return found


def read_values(
    place: str,
    title: str,
    chosen: Mapping[str, Variable],
    others: Sequence[Variable],
    reading: Reading,
    options: Options,
) -> RecordedChannels:
    N, L, K, D, T = (reading.sizes.get(letter, 1) for letter in "NLKDT")
    try:
        check.sizes(N, L, K)
    except ValueError as error:
        raise OptionNeeded(f"{place} is read with {reading}, but {error}", "axes", "another order") from None
    check.memory(f"the channels of {place}", 16 * D * T * (N * K + N * L + L * K))
    weights, noise = _weights_and_noise(place, chosen, K)
    flipped = (options.conjugate or set()) ^ ({"H", "G"} if reading.users == "rows" else set())
    channels = {
        role: arrange(_values(chosen[role], complex), role, reading, role in flipped) for role in reading.axes
    }

    parts = [
        f"{role} is {variable}"
        + (f", axes {reading.axes[role]}" if role in channels else "")
        + (", conjugated" if role in flipped else "")
        for role, variable in chosen.items()
    ]
    parts += [] if "G" in chosen else ["no direct link"]
    parts += [f"not used: {listing(others)}"] if others else []
    units = {"noise": "taken as mW", "noise_dbm": "in dBm"}
    return RecordedChannels(
        *(channels["H"], channels["E"], channels.get("G"), weights, noise, T if T > 1 else None),
        description=f"{title}, as F^H = G^H + H^H Θ E with {reading}: {'; '.join(parts)}",
        noise_source="".join(
            f"the file's {chosen[role].name}, {units[role]}" for role in units if role in chosen
        ),
        level_hints=level_hints(others),
    )
