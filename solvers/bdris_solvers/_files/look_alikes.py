"""Arrays that are saved beside channels and have their shapes, but whose names or values give them away."""

import re
from collections.abc import Sequence

import numpy as np

from .._formats import Variable
from .._numerics import Array

# Larger arrays are judged by their names alone.
_MOST_ENTRIES = 2**20
_TOLERANCE = 1e-5
_ANGLE_NAMES = re.compile(r"angle|azim|elev|zenith|(^|_)([az]o[ad]|deg|rad|theta|phi)(?![a-z])")
_PRECODER_NAMES = re.compile(r"precod|beam|(^|_)(r?zf|mrt|w?mmse|bf)(?![a-z])")
_PRECODER_LETTERS = re.compile(r"[wpvf]")


def own_name(variable: Variable) -> str:
    """In lower case, without any struct's name, and without an ending that only says that there are many."""
    return re.sub(r"_(all|mc|list|set)$", "", variable.name.split(".")[-1].lower())


def _values(variable: Variable) -> Array | None:
    if variable.read is None or not 1 < variable.size <= _MOST_ENTRIES:
        return None
    try:
        values = np.squeeze(np.asarray(variable.read(), complex))
    except ValueError:  # the reader reports the damage, should this array be chosen
        return None
    return values if np.isfinite(values).all() and 0 < np.abs(values).max() < 1e150 else None


def other_content(variable: Variable) -> str | None:
    """What the array seems to hold, in the plural, if that is no channel in any role."""
    values = _values(variable)
    in_degrees = values is not None and 45 < np.abs(values).max() <= 360
    if variable.kind == "real" and (_ANGLE_NAMES.search(own_name(variable)) or in_degrees):
        return "angles"
    for matrices in _square_matrices(values):
        if np.abs(matrices @ matrices.conj().mT - np.eye(matrices.shape[-1])).max() < _TOLERANCE:
            return "unitary matrices such as Θ"
        if np.abs(matrices - matrices.conj().mT).max() < _TOLERANCE * np.abs(matrices).max():
            return "Hermitian matrices such as covariances"
    return None


def _square_matrices(values: Array | None) -> list[Array]:
    """The stacks (..., n, n) that it holds, with any draws first or last."""
    if values is None or values.ndim < 2:
        return []
    stacks = values, np.moveaxis(values, (0, 1), (-2, -1))
    return [stack for stack in stacks if stack.shape[-1] == stack.shape[-2]]


def is_a_precoder(variable: Variable) -> bool:
    """By its name, or by a usual letter and a power that is a whole number of mW or of dB."""
    if _PRECODER_NAMES.search(own_name(variable)):
        return True
    if not _PRECODER_LETTERS.match(own_name(variable)):
        return False
    if variable.kind != "complex" or (values := _values(variable)) is None:
        return False
    squares = np.abs(values) ** 2
    if np.ptp(squares) < _TOLERANCE * squares.max():  # a line of sight has a round power too
        return False
    powers = squares.sum() / np.array([1, values.shape[0], values.shape[-1]])
    rounded = np.concatenate([np.round(powers).clip(1, 100), 10 ** (np.round(10 * np.log10(powers)) / 10)])
    return bool(np.isclose(np.tile(powers, 2), rounded, rtol=_TOLERANCE / 10, atol=0).any())


def described(variables: Sequence[Variable]) -> str:
    """What these hold other than channels, as a phrase; empty if nothing is known."""
    names: dict[str, list[str]] = {}
    for variable in variables:
        if content := other_content(variable):
            names.setdefault(content, []).append(variable.name)
    return " and ".join(f"{content} ({', '.join(own[:3])})" for content, own in names.items())
