"""The gain of a straight path, and whether it meets a building."""

import math

import numpy as np

from bdris_solvers._numerics import Array, kernel, kernel_or_python

# As a share of the path. Less is rounding, where a path starts on a wall or grazes a corner.
_LEAST_CROSSING = 1e-9
# Buildings are grouped into districts of this many, so that a path passes over most of a town at once.
_DISTRICT = 24


def in_districts(buildings: Array) -> tuple[Array, Array]:
    """The `buildings` (count, 5) with those of a district in a row, and the box around each district."""
    count = len(buildings)
    if not count:
        return buildings, buildings
    strip_length = _DISTRICT * math.ceil(math.sqrt(count / _DISTRICT))
    strips = np.argsort(np.argsort(buildings[:, 0])) // strip_length
    ordered = buildings[np.lexsort((buildings[:, 1], strips))]
    firsts = np.arange(0, count, _DISTRICT)
    corners = np.minimum.reduceat(ordered[:, :2], firsts), np.maximum.reduceat(ordered[:, 2:], firsts)
    return ordered, np.hstack(corners)


@kernel_or_python
def path_amplitude(at_one_metre: float, offset: complex, rise: float, exponent: float) -> float:
    """The root of the path gain; the model starts at 1 m."""
    square = offset.real**2 + offset.imag**2 + rise**2
    return at_one_metre * square ** (-exponent / 4) if square > 1 else at_one_metre


@kernel_or_python
def _between(start: float, change: float, low: float, high: float) -> tuple[float, float]:
    """The range of t for which start + t·change lies strictly between `low` and `high`."""
    if change == 0:
        return (0.0, 1.0) if low < start < high else (1.0, 0.0)
    first, second = (low - start) / change, (high - start) / change
    return min(first, second), max(first, second)


@kernel_or_python
def _meets(boxes: Array, i: int, start: complex, height: float, offset: complex, rise: float) -> bool:
    x = _between(start.real, offset.real, boxes[i, 0], boxes[i, 2])
    y = _between(start.imag, offset.imag, boxes[i, 1], boxes[i, 3])
    # A building has no floor, so that it also blocks the paths of a flat world.
    z = _between(height, rise, -1e30, boxes[i, 4])
    return min(x[1], y[1], z[1], 1.0) - max(x[0], y[0], z[0], 0.0) > _LEAST_CROSSING


@kernel_or_python
def _meets_a_building(
    buildings: Array, districts: Array, start: complex, height: float, offset: complex, rise: float
) -> bool:
    for district in range(len(districts)):
        if _meets(districts, district, start, height, offset, rise):
            for i in range(district * _DISTRICT, min((district + 1) * _DISTRICT, len(buildings))):
                if _meets(buildings, i, start, height, offset, rise):
                    return True
    return False


@kernel
def trace(
    starts: Array, ends: Array, amplitudes: Array, rise: float, at_one_metre: float, exponent: float
) -> None:
    """From `starts` (batch) to `ends` (batch, count); either may have one row for the whole batch."""
    for b in range(len(amplitudes)):
        for k in range(amplitudes.shape[1]):
            offset = ends[b % len(ends), k] - starts[b % len(starts)]
            amplitudes[b, k] = path_amplitude(at_one_metre, offset, rise, exponent)


@kernel
def shade(
    starts: Array,
    ends: Array,
    amplitudes: Array,
    blocked: Array,
    height: float,
    rise: float,
    buildings: Array,
    districts: Array,
    through_buildings: float,
) -> None:
    """Mark and weaken the paths of `trace` that meet a building."""
    for b in range(len(amplitudes)):
        start = starts[b % len(starts)]
        for k in range(amplitudes.shape[1]):
            offset = ends[b % len(ends), k] - start
            blocked[b, k] = _meets_a_building(buildings, districts, start, height, offset, rise)
            if blocked[b, k]:
                amplitudes[b, k] *= through_buildings
