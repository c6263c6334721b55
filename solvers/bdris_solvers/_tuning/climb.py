"""Projected L-BFGS on a goal, jointly over the components' angles and the amplitudes of the dual uplink.

A point is one real array: the angles, then any amplitudes.
"""

import numpy as np

from .._link import stalled
from .._numerics import (
    Array,
    abs2,
    add_to,
    ascent_direction,
    copied,
    inner,
    kernel,
    new_memory,
    remember,
    rescale,
    to_unit_norm,
    zeros,
)
from .goal import Goal, worth
from .network import Network, sensitivities, state_at

_WINDOW = 5
_ARMIJO = 1e-4
_BACKTRACKS = 20
_LONGEST_STEP = 0.5  # radians


@kernel
def slopes_at(
    network: Network, goal: Goal, point: Array, low: float, high: float
) -> tuple[float, Array, Array]:
    """The value, its gradient, and inverse curvatures. Both are zero for an angle held by a bound."""
    count = len(network.wiring.pairs)
    state, x = state_at(network, point[:count]), point[count:]
    value, in_F, in_x, stiffness = worth(goal, state.F, x)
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
def climb(
    network: Network, goal: Goal, point: Array, low: float, high: float, tol: float, max_iter: int, held: int
) -> tuple[Array, list[float], bool]:
    """The last point, the value at the start and after each iteration, and whether it settled.

    The first `held` iterations leave the amplitudes alone. With `low` above `high` the angles never move.
    """
    count = len(network.wiring.pairs)
    value, gradient, scales = slopes_at(network, goal, point, low, high)
    history, memory = [value], new_memory(len(point))
    pairs = len(history) - 1  # a literal 0 would compile the memory's kernels twice
    while len(history) <= max_iter:
        if len(history) <= held:
            rescale(scales[count:], 0.0)
        step, longest = ascent_direction(memory, pairs, gradient, scales), _LONGEST_STEP
        for i in range(len(step)):
            step[i] = step[i] if scales[i] else 0.0
            longest = max(longest, abs(step[i]))
        rescale(step, _LONGEST_STEP / longest)
        accepted = False
        for _ in range(_BACKTRACKS):
            if not inner(gradient, step) > 1e-14 * abs(value):  # rounding would hide the gain
                break
            trial = copied(point)
            for i in range(len(step)):
                if step[i]:
                    trial[i] = min(max(point[i] + step[i], low), high) if i < count else point[i] + step[i]
            if len(trial) > count:
                to_unit_norm(trial[count:])
            taken = copied(trial)
            add_to(taken, -1.0, point)
            new_value, new_gradient, new_scales = slopes_at(network, goal, trial, low, high)
            accepted = new_value > value + _ARMIJO * max(inner(gradient, taken), 0.0)
            if accepted:
                break
            rescale(step, 0.4)
        if not accepted:
            if len(history) <= held:
                held, scales = 0, slopes_at(network, goal, point, low, high)[2]
            elif pairs == 0:
                return point, history, True
            pairs = 0
            continue
        for i in range(len(step)):
            gradient[i] = gradient[i] - new_gradient[i] if scales[i] and new_scales[i] else 0.0
        pairs = remember(memory, pairs, taken, gradient)
        point, value, gradient, scales = trial, new_value, new_gradient, new_scales
        history.append(value)
        if len(history) > held + _WINDOW and stalled(
            value, history[-1 - _WINDOW], _WINDOW * tol, goal.utility
        ):
            return point, history, True
    return point, history, False
