"""Arrays that are saved beside channels and have their shapes, but whose names or values give them away."""

import re
from collections.abc import Sequence

import numpy as np

from .._formats import Variable
from .._numerics import Array

# Larger arrays are judged by their names alone.
_MOST_ENTRIES = 2**20
TOLERANCE = 1e-5
# Real triples with a larger entry than this are coordinates rather than gains.
_METRES = 10
_ANGLE_NAMES = re.compile(r"angle|azim|elev|zenith|(^|_)([az]o[ad]|deg|rad|theta|phi|phases?)(?![a-z])")
_POSITION_NAMES = re.compile(
    r"position|location|coord|distance|(^|_)(loc|pos|xyz?|dist)s?(?![a-z])|[rt]x(loc|pos)"
)
_PHASE_NAMES = re.compile(r"(ris_?|irs_?|opt_?|best_?)?(theta|phi|phase(?!d))")
CASCADE_NAMES = re.compile(r"cascad|(^|_)casc?(?![a-z])")
LINK_NAMES = re.compile(r"[heg](_|.?$)")
_PRECODER_NAMES = re.compile(r"precod|beam|(^|_)(r?zf|mrt|w?mmse|bf)(?![a-z])")
_PRECODER_LETTERS = re.compile(r"[wpvf]")


def own_name(variable: Variable) -> str:
    """In lower case, without any struct's name, and without an ending that only says that there are many."""
    return re.sub(r"_(all|mc|list|set)$", "", variable.name.split(".")[-1].lower())


def modest_values(variable: Variable) -> Array | None:
    """Without axes of size 1. None if they are too many to judge, or are not all finite."""
    if variable.read is None or not 1 < variable.size <= _MOST_ENTRIES:
        return None
    try:
        values = np.squeeze(np.asarray(variable.read(), complex))
    except ValueError:  # the reader reports the damage, should this array be chosen
        return None
    return values if np.isfinite(values).all() and 0 < np.abs(values).max() < 1e150 else None


def named_content(variable: Variable) -> str | None:
    """What its name says that the array holds, in the plural, if that is no channel in any role."""
    name = own_name(variable)
    if CASCADE_NAMES.search(name):
        return "cascades, the products of the two hops"
    if variable.kind == "real" and _ANGLE_NAMES.search(name):
        return "angles"
    if variable.kind == "real" and _POSITION_NAMES.search(name):
        return "positions"
    return "phases" if _PHASE_NAMES.match(name) else None


def other_content(variable: Variable) -> str | None:
    """The same, from its name or its values."""
    if content := named_content(variable):
        return content
    if (values := modest_values(variable)) is None:
        return None
    largest = np.abs(values).max()
    if variable.kind == "real" and 3 in values.shape and 2 not in values.shape and largest > _METRES:
        return "positions"
    if variable.kind == "real" and 45 < largest <= 360:
        return "angles"
    if variable.kind == "complex" and _are_phases(values) and not LINK_NAMES.match(own_name(variable)):
        return "phases"
    for matrices in _square_matrices(values):
        if np.abs(matrices @ matrices.conj().mT - np.eye(matrices.shape[-1])).max() < TOLERANCE:
            return "unitary matrices such as Θ"
        if np.abs(matrices - matrices.conj().mT).max() < TOLERANCE * np.abs(matrices).max():
            return "Hermitian matrices such as covariances"
    return None


def _are_phases(values: Array) -> bool:
    """A line of sight may have the modulus 1 too, but its phase advances evenly along the array."""
    if np.abs(np.abs(values) - 1).max() > TOLERANCE:
        return False
    for axis in (axis for axis, size in enumerate(values.shape) if size > 2):
        line = np.moveaxis(values, axis, 0)
        steps = line[1:] / line[:-1]
        even = (np.abs(steps[1:] - steps[:-1]) < TOLERANCE) & (np.abs(steps[1:].imag) > TOLERANCE)
        if even.mean() >= 0.5:  # on a planar array, the step differs at the end of each row
            return False
    return True


def _square_matrices(values: Array) -> list[Array]:
    """The stacks (..., n, n) that it holds, with any draws first or last."""
    if values.ndim < 2:
        return []
    stacks = values, np.moveaxis(values, (0, 1), (-2, -1))
    return [stack for stack in stacks if stack.shape[-1] == stack.shape[-2]]


def is_a_precoder(variable: Variable) -> bool:
    """By its name, or by a usual letter and a power that is a whole number of mW or of dB."""
    if _PRECODER_NAMES.search(own_name(variable)):
        return True
    if not _PRECODER_LETTERS.match(own_name(variable)):
        return False
    if variable.kind != "complex" or (values := modest_values(variable)) is None:
        return False
    squares = np.abs(values) ** 2
    if np.ptp(squares) < TOLERANCE * squares.max():  # a line of sight has a round power too
        return False
    powers = squares.sum() / np.array([1, values.shape[0], values.shape[-1]])
    rounded = np.concatenate([np.round(powers).clip(1, 100), 10 ** (np.round(10 * np.log10(powers)) / 10)])
    return bool(np.isclose(np.tile(powers, 2), rounded, rtol=TOLERANCE / 10, atol=0).any())


def described(variables: Sequence[Variable]) -> str:
    """What these hold other than channels, as a phrase; empty if nothing is known."""
    names: dict[str, list[str]] = {}
    for variable in variables:
        if content := other_content(variable):
            names.setdefault(content, []).append(variable.name)
    return " and ".join(f"{content} ({', '.join(own[:3])})" for content, own in names.items())
