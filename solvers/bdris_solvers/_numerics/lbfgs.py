"""The memory of L-BFGS, for ascents that are compiled whole. Pairs are counted by their caller."""

import numpy as np

from .arrays import add_to, assign, copied, empty, inner
from .runtime import Array, kernel

_PAIRS = 8
# The steps, the changes of the gradient, and their inner products.
Memory = tuple[Array, Array, Array]


@kernel
def new_memory(size: int) -> Memory:
    return empty((_PAIRS, size), np.float64), empty((_PAIRS, size), np.float64), empty(_PAIRS, np.float64)


@kernel
def remember(memory: Memory, count: int, step: Array, change: Array) -> int:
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
def ascent_direction(memory: Memory, count: int, gradient: Array, scales: Array) -> Array:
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
