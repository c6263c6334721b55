"""L-BFGS as one kernel, for any space that says how to evaluate a point and how to move it."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .arrays import Array, add_to, assign, copied, empty, inner, rescale
from .runtime import kernel

_PAIRS = 8
# Single steps gain unevenly, so the stopping rule looks at the mean gain over this many.
_WINDOW = 5
_ARMIJO = 1e-4
# The steps, the changes of the gradient, and their inner products.
Memory = tuple[Array, Array, Array]


@kernel
def _new_memory(size: int) -> Memory:
    return empty((_PAIRS, size), np.float64), empty((_PAIRS, size), np.float64), empty(_PAIRS, np.float64)


@kernel
def _remember(memory: Memory, count: int, step: Array, change: Array) -> int:
    """Keep a step and the fall of the gradient along it, if that bends the right way. Returns the count."""
    steps, changes, products = memory
    curvature = inner(step, change)
    if not curvature > 1e-10 * np.sqrt(inner(step, step) * inner(change, change)):
        return count
    assign(steps[count % _PAIRS], step)
    assign(changes[count % _PAIRS], change)
    products[count % _PAIRS] = curvature
    return count + 1


@kernel
def _ascent_direction(memory: Memory, count: int, gradient: Array, scales: Array) -> Array:
    """The two-loop recursion, from an inverse Hessian in proportion to diag(scales)."""
    steps, changes, products = memory
    direction = copied(gradient)
    shares = empty(_PAIRS, np.float64)
    oldest = max(0, count - _PAIRS)
    for age in range(count - 1, oldest - 1, -1):
        i = age % _PAIRS
        shares[i] = inner(steps[i], direction) / products[i]
        add_to(direction, -shares[i], changes[i])
    factor = 1.0
    if count:
        i, size = (count - 1) % _PAIRS, 0.0
        for j in range(len(scales)):
            size += scales[j] * changes[i, j] ** 2
        factor = products[i] / size
    for j in range(len(scales)):
        direction[j] *= factor * scales[j]
    for age in range(oldest, count):
        i = age % _PAIRS
        add_to(direction, shares[i] - inner(changes[i], direction) / products[i], steps[i])
    return direction


@kernel
def _shorten(step: Array, scales: Array, longest: float) -> None:
    """Coordinates without a scale are held by a bound, and no other moves further than `longest`."""
    largest = longest
    for i in range(len(step)):
        step[i] = step[i] if scales[i] else 0.0
        largest = max(largest, abs(step[i]))
    rescale(step, longest / largest)


def lbfgs_ascent(
    evaluate: Callable[..., Any], move: Callable[..., Any], backtracks: int, longest_step: float = np.inf
) -> Callable[..., Any]:
    """The kernel that ascends in a space of the surface's coordinates, followed by the users' amplitudes.

    `evaluate(space, point)` gives the value, its gradient, and the inverse curvature along each coordinate.
    `move(space, point, step)` gives the new point and the step that was really taken. A space with bounds
    has a `longest_step`.
    """
    bounded = bool(longest_step < np.inf)

    def ascent(
        space: Any, point: Any, surface_size: int, tol: float, logarithmic: bool, max_iter: int, held: int
    ) -> tuple[Any, list[float], bool]:
        """The last point, the value at the start and after each iteration, and whether it settled.

        The first `held` iterations move the surface alone, so that no user is dropped before the surface has
        turned to it. Unless the value is `logarithmic`, `tol` becomes a share of a value under 1.
        """
        value, gradient, scales = evaluate(space, point)
        history, memory = [value], _new_memory(len(gradient))
        pairs = len(history) - 1  # a literal 0 would compile the memory's kernels twice
        while len(history) <= max_iter:
            if len(history) <= held:
                rescale(scales[surface_size:], 0.0)
            step = _ascent_direction(memory, pairs, gradient, scales)
            if bounded:
                _shorten(step, scales, longest_step)
            accepted = False
            for _ in range(backtracks):
                slope = inner(gradient, step)
                if not slope > 1e-14 * abs(value):  # rounding would hide the gain
                    break
                trial, taken = move(space, point, step)
                if bounded:
                    slope = max(inner(gradient, taken), 0.0)
                new_value, new_gradient, new_scales = evaluate(space, trial)
                accepted = new_value > value + _ARMIJO * slope
                if accepted:
                    break
                rescale(step, 0.4)
            if not accepted:
                if len(history) <= held:
                    held, scales = 0, evaluate(space, point)[2]
                elif pairs == 0:
                    return point, history, True
                pairs = 0
                continue
            add_to(gradient, -1.0, new_gradient)
            if bounded:
                for i in range(len(gradient)):
                    gradient[i] = gradient[i] if scales[i] and new_scales[i] else 0.0
            pairs = _remember(memory, pairs, taken, gradient)
            point, value, gradient, scales = trial, new_value, new_gradient, new_scales
            history.append(value)
            if len(history) > held + _WINDOW:
                gain = abs(value - history[-1 - _WINDOW])
                if gain <= _WINDOW * tol * (1.0 if logarithmic else min(1.0, abs(value))):
                    return point, history, True
        return point, history, False

    ascent.__qualname__ = f"ascent_by{evaluate.__name__}"  # which names its files in the cache
    return kernel(ascent)
