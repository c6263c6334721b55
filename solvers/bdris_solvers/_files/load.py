"""From a file's variables to channels in the model F^H = G^H + H^H Θ E."""

import logging
import math
import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import _checks as check
from .._runtime import Array
from .formats import list_variables
from .layout import MATRIX_AXES, Reading, arrange, check_axes, readings
from .variable import Variable

_MEANINGS = {
    "H": "the channel from the surface to the users",
    "E": "the channel from the base station to the surface",
    "G": "the direct link",
    "weights": "the users' weights",
    "noise": "the linear noise power",
    "noise_dbm": "the noise power in dBm",
}


@dataclass(frozen=True, eq=False)
class RecordedChannels:
    """H (draws, N, K), E (draws, N, L) and G (draws, L, K) or None, with what else the file gives.

    `noise` is linear. Trajectories lie one after another, `slots` draws each; `slots` is None for
    independent draws. `description` says how the file was read.
    """

    H: Array
    E: Array
    G: Array | None
    weights: Array | None
    noise: Array | None
    slots: int | None
    description: str


class OptionNeeded(ValueError):
    """The file alone cannot settle `option`. Callers spell the option as their users know it."""

    def __init__(self, cause: str, option: str, advice: str) -> None:
        super().__init__(cause, option, advice)
        self.cause, self.option, self.advice = cause, option, advice

    def spelt(self, option: str) -> str:
        return f"{self.cause}: set {option} to {self.advice}"

    def __str__(self) -> str:
        return self.spelt(self.option)


def load_channels(
    path: str | os.PathLike[str],
    *,
    names: str | Mapping[str, str] | None = None,
    users: str | None = None,
    draw_axis: str | None = None,
    axes: str | Mapping[str, str] | None = None,
    conjugate: str | Sequence[str] | None = None,
) -> RecordedChannels:
    """Read channels from a .npz, MATLAB, HDF5 or Octave file. A file that fits two readings is refused.

    Args:
        names: the file's names for H, E, G, weights, noise and noise_dbm, as "H=Hr,E=G,G=Hd". The name
            `none` leaves one out.
        users: `columns` for H (N, K) and G (L, K) as in G^H + H^H Θ E; `rows` for H (K, N) and G (K, L)
            as in G + H Θ E.
        draw_axis: `first` or `last`.
        axes: any other order, as "H=KDN": N elements, K users, L antennas, D draws, T time slots.
        conjugate: which of H, E and G to conjugate on top of what `users` implies, as "H,G", or `none`.
    """
    path = Path(path).expanduser()
    given_names = _pairs("names", names, _MEANINGS)
    given_axes = {role: order.upper() for role, order in _pairs("axes", axes, MATRIX_AXES).items()}
    for role, order in given_axes.items():
        check_axes(role, order)
    flipped = _conjugated_roles(conjugate)
    for option, value, allowed in (
        ("users", users, ("columns", "rows")),
        ("draw_axis", draw_axis, ("first", "last")),
    ):
        if value is not None:
            check.choice(option, value, allowed)
    if not path.is_file():
        raise FileNotFoundError(f"no channel file at {path}")

    with _reading(path):
        format_name, variables = list_variables(path)
    chosen = _choose_variables(path, variables, given_names)
    arrays = {role: chosen[role] for role in MATRIX_AXES if role in chosen}
    for role in (given_axes.keys() | flipped) - arrays.keys():
        raise ValueError(f"the options mention {role}, but none is read from {path}")
    for variable in chosen.values():
        check.memory(f"{variable} of {path}", 16 * math.prod(variable.shape))
    reading = _only_reading(path, arrays, given_axes, users, draw_axis, conjugate is not None)
    N, L, K, D, T = (reading.sizes.get(letter, 1) for letter in "NLKDT")
    check.sizes(N, L, K)
    check.memory(f"the channels of {path}", 16 * D * T * (N * K + N * L + L * K))
    unused = [variable for variable in variables if variable not in chosen.values()]
    if "G" not in chosen and "G" not in given_names:
        _refuse_possible_direct_link(path, unused, reading)

    values = {
        role: _values(path, variable, complex if role in arrays else float)
        for role, variable in chosen.items()
    }
    if reading.users == "rows":
        flipped ^= {"H", "G"}
    channels = {
        role: arrange(values[role].conj() if role in flipped else values[role], role, reading)
        for role in arrays
    }
    noise = _noise(path, values, K)
    weights = check.user_weights(values["weights"].squeeze(), K) if "weights" in values else None

    parts = [
        f"{role} is {variable}"
        + (f", axes {reading.axes[role]}" if role in arrays else "")
        + (", conjugated" if role in flipped else "")
        for role, variable in chosen.items()
    ]
    parts += [] if "G" in chosen else ["no direct link"]
    parts += [f"not used: {_listing(unused)}"] if unused else []
    description = f"{path.name} ({format_name}), as F^H = G^H + H^H Θ E with {reading}: {'; '.join(parts)}"
    slots = T if T > 1 else None
    return RecordedChannels(
        channels["H"], channels["E"], channels.get("G"), weights, noise, slots, description
    )


def noise_power(channels: RecordedChannels, noise_dbm: float | Sequence[float] | None, power: float) -> Array:
    """Each user's noise power: the one given, else the file's, else 1."""
    num_users = channels.H.shape[-1]
    if noise_dbm is not None:
        return from_db(check.per_user("noise_dbm", noise_dbm, num_users))
    if channels.noise is not None:
        return channels.noise
    amplitude = np.abs(channels.H).max() * np.abs(channels.E).max() * channels.H.shape[1]
    amplitude += 0 if channels.G is None else np.abs(channels.G).max()
    if 0 < amplitude * np.sqrt(power) < 1e-3:
        logging.getLogger("bdris").warning(
            "bdris: at noise power 1 the SNR is under -60 dB; for physical gains, give the noise power in dBm"
        )
    return np.ones(num_users)


def from_db(level: float | Array) -> Array:
    if np.abs(level).max() > 1000:
        raise ValueError(f"{np.ravel(level)[0]:g} dB is out of range: is it a linear value?")
    return np.power(10.0, np.asarray(level) / 10)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # damage surfaces as any of a dozen exception types from the decoders
        plain = type(error) in (ValueError, PermissionError)
        cause = str(error) if plain else f"it is damaged or cut short ({type(error).__name__}: {error})"
        raise ValueError(f"cannot read {path}: {' '.join(cause.split())}") from error


def _values(path: Path, variable: Variable, dtype: type) -> Array:
    assert variable.read is not None
    with _reading(path), np.errstate(all="ignore"):
        return check.finite_array(variable.name, variable.read(), dtype)


def _pairs(option: str, given: str | Mapping[str, str] | None, roles: Mapping[str, str]) -> dict[str, str]:
    if isinstance(given, str):
        given = {
            role.strip(): value.strip()
            for role, _, value in (pair.partition("=") for pair in given.split(","))
        }
    if not isinstance(given, Mapping | None) or not all(
        isinstance(v, str) and v for v in (given or {}).values()
    ):
        raise ValueError(f"{option} must be pairs such as H=...,E=..., not {given!r}")
    for role in given or {}:
        check.choice(f"key in {option}", role, roles)
    return dict(given or {})


def _conjugated_roles(conjugate: str | Sequence[str] | None) -> set[str]:
    listed = conjugate.replace(" ", "").split(",") if isinstance(conjugate, str) else list(conjugate or [])
    for role in listed:
        check.choice("array to conjugate", role, [*MATRIX_AXES, "none"])
    return set(listed) - {"none"}


def _listing(variables: Sequence[Variable]) -> str:
    text = ", ".join(map(str, variables[:12])) + (", ..." if len(variables) > 12 else "")
    return " ".join(text.split()) or "no variables"


def _matches(variables: Sequence[Variable], name: str) -> list[Variable]:
    """Variables called `name`, at any depth of a struct; in another letter case only if there is none."""
    exact = [v for v in variables if f".{v.name}".endswith(f".{name}")]
    return exact or [v for v in variables if f".{v.name}".lower().endswith(f".{name}".lower())]


def _choose_variables(path: Path, variables: list[Variable], names: dict[str, str]) -> dict[str, Variable]:
    chosen: dict[str, Variable] = {}
    for role in sorted(_MEANINGS, key=lambda role: role not in names):
        name = names.get(role, role)
        free = [variable for variable in variables if variable not in chosen.values()]
        found = [] if name == "none" else _matches(free, name)
        if role in names:
            found = [variable for variable in found if variable.name == name] or found
        if len(found) > 1:
            raise OptionNeeded(
                f"{path} has {_listing(found)}", "names", f"one of them, as {role}={found[0].name}"
            )
        if found and (found[0].read is None or 0 in found[0].shape):
            raise ValueError(
                f"{found[0]} of {path} cannot be {_MEANINGS[role]}: save it as a plain, filled array"
            )
        if found:
            chosen[role] = found[0]
        elif role in ("H", "E") or name not in (role, "none") or names.get(role) == role:
            hint = "; if the file's G is the link to the surface, E=G" if _matches(variables, "G") else ""
            raise OptionNeeded(
                f"{path} has no variable {name} ({_MEANINGS[role]}), only {_listing(variables)}",
                "names",
                f"the file's own, as {role}=NAME{hint if 'E' not in chosen else ''}",
            )
    return {role: chosen[role] for role in _MEANINGS if role in chosen}


def _only_reading(
    path: Path,
    arrays: dict[str, Variable],
    axes: dict[str, str],
    users: str | None,
    draw_axis: str | None,
    conjugation_given: bool,
) -> Reading:
    found = readings(arrays, axes, users, draw_axis)
    shapes = f"{_listing(list(arrays.values()))} in {path}"
    if not found:
        raise OptionNeeded(
            f"{shapes} do not fit H (N, K), E (N, L) and G (L, K) with the options given",
            "axes",
            "their order, as H=KND,E=LND (N elements, K users, L antennas, D draws, T slots)",
        )
    if len({reading.draw_axis for reading in found}) > 1:
        ways = " or ".join({r.draw_axis: f"{r.draw_axis} ({r})" for r in reversed(found)}.values())
        raise OptionNeeded(f"{shapes} fit more than one reading", "draw_axis", ways)
    order = found[0].axes["H"]
    rows_by_axes = "H" in axes and 0 <= order.find("K") < order.find("N") and not conjugation_given
    if users is None and (rows_by_axes or any(reading.users == "rows" for reading in found)):
        raise OptionNeeded(
            f"{shapes} can have the users as rows, and shapes cannot tell whether to conjugate",
            "users",
            "rows for the model H·Θ·E, or columns for H^H·Θ·E",
        )
    if len(found) > 1:
        ways = " or ".join(",".join(map("=".join, reading.axes.items())) for reading in found)
        raise OptionNeeded(f"{shapes} fit more than one reading", "axes", ways)
    return found[0]


def _refuse_possible_direct_link(path: Path, unused: list[Variable], reading: Reading) -> None:
    expected = sorted(size for letter, size in reading.sizes.items() if letter != "N" and size > 1)
    for variable in unused:
        fits = sorted(size for size in variable.shape if size > 1) == expected
        if fits and variable.kind == "complex" and variable.name.split(".")[-1].lower() not in ("w", "theta"):
            raise OptionNeeded(
                f"{variable} in {path} could be a direct link",
                "names",
                f"include G={variable.name} or G=none",
            )


def _noise(path: Path, values: dict[str, Array], num_users: int) -> Array | None:
    if "noise" in values and "noise_dbm" in values:
        raise OptionNeeded(f"{path} gives the noise twice", "names", "include noise=none or noise_dbm=none")
    if "noise_dbm" in values:
        return from_db(check.per_user("noise_dbm", values["noise_dbm"].squeeze(), num_users))
    if "noise" not in values:
        return None
    if values["noise"].min() <= 0:
        raise OptionNeeded(
            f"the noise in {path} is not positive", "names", "include noise_dbm=noise if it is in dBm"
        )
    return check.per_user("noise", values["noise"].squeeze(), num_users)
