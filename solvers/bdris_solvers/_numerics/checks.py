"""Argument checks and size limits, shared by all three packages."""

import difflib
import math
from collections.abc import Collection
from numbers import Integral, Real
from typing import Any

import numpy as np

MAX_ELEMENTS = 4096
MAX_ANTENNAS = 256
MAX_USERS = 256
MAX_BYTES = 2 * 2**30
# The usual types come first, because asking an abstract class is slow.
_INTEGERS = (int, Integral)
_REALS = (float, int, Real)


def choice(what: str, value: Any, options: Collection[str]) -> None:
    """Refuse a `value` that is not among `options`, suggesting the nearest."""
    if isinstance(value, str) and value in options:
        return
    folded = {option.lower(): option for option in options}
    near = difflib.get_close_matches(str(value).lower(), folded, n=1)
    hint = f"did you mean {folded[near[0]]!r}?" if near else f"choose from {', '.join(options)}"
    raise ValueError(f"unknown {what} {value!r}: {hint}")


class UnknownKeyword(TypeError, ValueError):
    """A ValueError like our others, and Python's own TypeError, whose words TorchRL looks for."""


def keyword(what: str, name: Any, options: Collection[str]) -> None:
    """As `choice`, for the name of a keyword argument."""
    try:
        choice(what, name, options)
    except ValueError as error:
        raise UnknownKeyword(f"{error} (unexpected keyword argument {name!r})") from None


def integer(name: str, value: Any, low: int, high: float = np.inf) -> int:
    if isinstance(value, bool) or not isinstance(value, _INTEGERS) or not low <= int(value) <= high:
        span = f"of at least {low}" if high == np.inf else f"from {low} to {high}"
        raise ValueError(f"{name} must be an integer {span}, not {value!r}")
    return int(value)


def _is_finite(value: Any) -> bool:
    try:
        return math.isfinite(value)
    except OverflowError:  # an integer that no float can hold
        return False


def number(name: str, value: Any, low: float = -np.inf, high: float = np.inf) -> float:
    if isinstance(value, bool) or not isinstance(value, _REALS) or not _is_finite(value):
        raise ValueError(f"{name} must be a finite number, not {value!r}")
    if not low <= float(value) <= high:
        span = f"at least {low:g}" if high == np.inf else f"from {low:g} to {high:g}"
        raise ValueError(f"{name} must be {span}, not {value!r}")
    return float(value)


def switch(name: str, value: Any) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise ValueError(f"{name} must be true or false, not {value!r}")
    return bool(value)


def number_array(name: str, value: Any, dtype: type, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Return `value` as a new C-contiguous array of `dtype` (float or complex)."""
    try:
        array = np.asarray(value)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.dtype.kind not in ("biufc" if dtype is complex else "biuf"):
        kind = "numbers" if dtype is complex else "real numbers"
        raise ValueError(f"{name} must hold {kind}, not {array.dtype.name}")
    if shape is not None and array.shape != shape:
        raise ValueError(f"{name} must have shape {shape}, not {array.shape}")
    return np.array(array, dtype=dtype, order="C")


def finite_array(name: str, value: Any, dtype: type, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """As `number_array`, without NaN or infinity."""
    array = number_array(name, value, dtype, shape)
    if np.count_nonzero(np.isfinite(array)) < array.size:  # on a small array, `all` takes longer
        place = tuple(np.argwhere(~np.isfinite(array))[0].tolist())
        raise ValueError(f"{name} contains NaN or infinity" + (f" at index {place}" if place else ""))
    return array


def quantities(name: str, value: Any, shape: tuple[int, ...] | None = None) -> np.ndarray:
    """Finite real numbers that have a unit. NumPy would take true for 1, which here is surely a mistake."""
    array = finite_array(name, value, float, shape)
    if any(isinstance(each, bool | np.bool_) for each in np.array(value, object).flat):
        raise ValueError(f"{name} must hold numbers, and not true or false")
    return array


def per_user(name: str, value: Any, num_users: int) -> np.ndarray:
    """Return one real number a user, from a scalar or a vector."""
    array = finite_array(name, value, float)
    if array.ndim == 0:
        return np.full(num_users, array)
    if array.shape != (num_users,):
        raise ValueError(f"{name} must have one value for each of {num_users} users, not shape {array.shape}")
    return array


def user_weights(value: Any, num_users: int) -> np.ndarray:
    weights = per_user("weights", 1.0 if value is None else value, num_users)
    if weights.min() < 0:
        raise ValueError(f"weights must not be negative: user {weights.argmin()} has {weights.min():g}")
    return weights


def sizes(num_elements: Any, num_antennas: Any, num_users: Any) -> None:
    integer("num_elements (N)", num_elements, 1, MAX_ELEMENTS)
    integer("num_antennas (L)", num_antennas, 1, MAX_ANTENNAS)
    integer("num_users (K)", num_users, 1, MAX_USERS)


def block_size(group_size: Any, num_elements: int) -> int:
    """Return the side of Θ's diagonal blocks; None means one block."""
    if group_size is None:
        return num_elements
    if num_elements % integer("group_size", group_size, 1):
        raise ValueError(f"group_size {group_size} does not divide the {num_elements} elements")
    return int(group_size)


def memory(what: str, num_bytes: float) -> None:
    if num_bytes > MAX_BYTES:
        raise ValueError(f"{what} would take {num_bytes / 2**30:.1f} GiB; the limit is {MAX_BYTES >> 30} GiB")
