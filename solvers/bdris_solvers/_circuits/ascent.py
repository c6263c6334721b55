"""Projected L-BFGS on a goal, jointly over the components' angles and the amplitudes of the dual uplink.

A point is one real array: the angles, then any amplitudes.
"""

import numpy as np

from .._numerics import Array, abs2, add_to, copied, inner, kernel, lbfgs_ascent, to_unit_norm, zeros
from .goal import Goal, goal_and_slopes
from .network import Network, sensitivities, state_at

_BACKTRACKS = 20
_LONGEST_STEP = 0.5  # radians


@kernel
def slopes_at(
    network: Network, goal: Goal, point: Array, low: float, high: float
) -> tuple[float, Array, Array]:
    """The value, its gradient, and inverse curvatures. Both are zero for an angle held by a bound."""
    count = len(network.wiring.pairs)
    state, x = state_at(network, point[:count]), point[count:]
    value, in_F, in_x, stiffness = goal_and_slopes(goal, state.F, x)
    pulls = sensitivities(network, state, in_F)
    gradient, scales = zeros(len(point), np.float64), zeros(len(point), np.float64)
    # One angle moves F along a circle, whose radius makes most of the curvature.
    usual, radial = np.sqrt(inner(pulls, pulls) / count), inner(x, in_x) if len(x) else 0.0
    floor = 1e-9 * (usual + abs(radial)) + 1e-300
    for c in range(count):
        slope = pulls[c].real
        if (point[c] < high) if slope > 0 else (point[c] > low):
            gradient[c], scales[c] = slope, 1.0 / (2.0 * (np.sqrt(abs2(pulls[c])) + usual) + floor)
    for k in range(len(x)):
        gradient[count + k] = in_x[k] - radial * x[k]
        scales[count + k] = 1.0 / (2.0 * abs(radial) + stiffness[k] + floor)
    return value, gradient, scales


@kernel
def _goal_at(space: tuple[Network, Goal, float, float], point: Array) -> tuple[float, Array, Array]:
    return slopes_at(space[0], space[1], point, space[2], space[3])


@kernel
def _moved(space: tuple[Network, Goal, float, float], point: Array, step: Array) -> tuple[Array, Array]:
    network, _, low, high = space
    count, moved = len(network.wiring.pairs), copied(point)
    for i in range(len(step)):
        if step[i]:
            moved[i] = min(max(point[i] + step[i], low), high) if i < count else point[i] + step[i]
    if len(moved) > count:
        to_unit_norm(moved[count:])
    taken = copied(moved)
    add_to(taken, -1.0, point)
    return moved, taken


# Its space is a network, a goal, and the bounds of the angles. With `low` above `high` they never move.
ascend_components = lbfgs_ascent(_goal_at, _moved, _BACKTRACKS, _LONGEST_STEP)
