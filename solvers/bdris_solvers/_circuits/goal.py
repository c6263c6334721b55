"""What a circuit is tuned for: the WSR in the dual uplink, or a channel that lies along a given one."""

from typing import NamedTuple

import numpy as np

from .._link import Surrogate, rated
from .._numerics import Array, kernel


class Goal(NamedTuple):
    """With `weights`, the WSR or a `surrogate`. Else Re tr(target^H F), or with `any_phase` its modulus."""

    weights: Array
    target: Array
    any_phase: bool
    surrogate: Surrogate | None = None


def rate_goal(weights: Array) -> Goal:
    return Goal(weights, np.empty((0, 0), complex), False)


def channel_goal(target: Array, any_phase: bool) -> Goal:
    return Goal(np.empty(0), np.ascontiguousarray(target, complex), bool(any_phase))


@kernel
def goal_and_slopes(goal: Goal, F: Array, amplitudes: Array) -> tuple[float, Array, Array, Array]:
    """The goal's value, with gradients and curvatures as `uplink_sensitivity` gives them."""
    if len(goal.weights):
        return rated(F, amplitudes, goal.weights, goal.surrogate)
    overlap = 0j
    for i in range(F.shape[0]):
        for k in range(F.shape[1]):
            overlap += goal.target[i, k].conjugate() * F[i, k]
    phase = overlap / abs(overlap) if goal.any_phase and overlap != 0 else 1.0 + 0j
    return (overlap * phase.conjugate()).real, goal.target * phase, amplitudes, amplitudes
