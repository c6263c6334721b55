"""From files to channels in the model F^H = G^H + H^H Θ E."""

import os
import warnings
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import _checks as check
from .._runtime import Array
from .choice import UnitNeeded, beside, choose, choose_variables, direct_links, listing, only_reading, unused
from .formats import open_variables
from .layout import MATRIX_AXES, Reading, arrange
from .options import MEANINGS, OptionNeeded, Options, Suggestion
from .recording import RecordedChannels
from .suggestions import suggestions
from .units import level_hints, stored_noise
from .variable import Variable

PathLike = str | os.PathLike[str]
_ROW_MAJOR_FORMATS = ("NumPy", "torch")


def load_channels(
    path: PathLike | Sequence[PathLike],
    *,
    names: str | Mapping[str, str] | None = None,
    users: str | None = None,
    draw_axis: str | None = None,
    axes: str | Mapping[str, str] | None = None,
    conjugate: str | Sequence[str] | None = None,
) -> RecordedChannels:
    """Read channels from NumPy, MATLAB, HDF5, Octave or torch files. A list of files pools their variables.

    Where the files do not settle the reading, the error lists those that fit, with their options.

    Args:
        names: the file's names for H, E, G, weights, noise and noise_dbm, as "H=Hr,E=G,G=Hd" or
            "E=links{2}". The name `none` leaves one out.
        users: `columns` for H (N, K) and G (L, K) as in G^H + H^H Θ E; `rows` for H (K, N) and G (K, L)
            as in G + H Θ E.
        draw_axis: `first` or `last`.
        axes: any other order, as "H=KDN": N elements, K users, L antennas, D draws, T time slots, C the
            real and the imaginary part.
        conjugate: which of H, E and G to conjugate on top of what `users` implies, as "H,G", or `none`.
    """
    return read_channels(file_list(path), Options.checked(names, users, draw_axis, axes, conjugate))


def file_list(given: Any) -> list[Path]:
    listed = list(given) if isinstance(given, list | tuple) else [given]
    if not listed or not all(isinstance(path, str | os.PathLike) for path in listed):
        raise ValueError(f"a channel file must be a path or a list of paths, not {given!r}")
    return [Path(path).expanduser() for path in listed]


def read_channels(
    paths: Sequence[Path], options: Options, overridden: Collection[str] = ()
) -> RecordedChannels:
    """`overridden` may hold `weights` and `noise`: the caller has its own, so the file's are not sought."""
    place = " + ".join(map(str, paths))
    roles = [role for role in MEANINGS if role.removesuffix("_dbm") in overridden]
    with open_variables(paths) as (formats, found):
        variables = [
            v
            for v in found
            if v.name.rpartition(".")[2].lower() not in roles or v.name in options.names.values()
        ]

        def fitting(options: Options) -> list[Suggestion]:
            draws_last = not formats[0].startswith(_ROW_MAJOR_FORMATS)
            return suggestions(variables, options, draws_last, partial(_obstacles, variables))

        try:
            chosen = choose_variables(place, variables, options.names)
            others = unused(variables, chosen)
            _check_sizes(place, chosen, options)
            reading = only_reading(place, chosen, others, options)
            title = " + ".join(f"{path.name} ({name})" for path, name in zip(paths, formats))
            channels = _read(place, title, chosen, others, reading, options)
        except UnitNeeded:
            raise
        except OptionNeeded as error:
            raise OptionNeeded(error.cause, error.option, error.advice, fitting(options)) from None
        for doubt in _doubts(chosen, others, reading, options):
            likeliest = fitting(Options.checked())[:1]
            hint = "".join(f"; the most plausible reading is {best}" for best in likeliest)
            warnings.warn(f"{place} is read with {reading}, {doubt}{hint}", stacklevel=3)
    return channels


def _check_sizes(place: str, chosen: Mapping[str, Variable], options: Options) -> None:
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


def _obstacles(variables: Sequence[Variable], names: Mapping[str, str], num_users: int) -> dict[str, str]:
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


def _read(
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


def _doubts(
    chosen: Mapping[str, Variable], others: Sequence[Variable], reading: Reading, options: Options
) -> list[str]:
    """Signs that a reading which fits is not the one that was meant."""
    N, L, K = (reading.sizes[letter] for letter in "NLK")
    doubts = ["which has fewer elements than both users and antennas"] * (min(K, L) > N)
    if "G" not in chosen:
        left = direct_links(others, reading, True) + direct_links(others, reading, False) * (K * L > 1)
        # G=none beside a variable G says that this very one is to be left out.
        left = [
            variable for variable in dict.fromkeys(left) if variable.name.rpartition(".")[2].lower() != "g"
        ]
        doubts += [f"which leaves out {listing(left)}, shaped like the direct link"] * bool(left)
    if K == L == 2 and chosen["H"].kind == chosen["E"].kind == "real" and "H" not in options.axes:
        doubts.append("though the arrays are real, and their axes of size 2 could hold the two parts")
    return doubts
