"""The search among a circuit's levels. Coarse levels leave many local optima, and kicks lead to others."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from .._numerics import Array, leaders
from .tuner import Trial, Tuner

_SWEEPS = 8
# Kicks are as many as make this many components in all, for each costs a few sweeps.
_KICKED_COMPONENTS, _MOST_KICKS = 400, 30
_KICKED_LEADERS = 3
_SHARE_WITH_OTHER_USERS = 0.3


def level_optima(tuner: Tuner, starts: Sequence[Trial], rng: Generator, effort: int = 1) -> list[Trial]:
    """Different settings that no change of one component improves, the best first.

    `effort` multiplies the number of kicks.
    """
    count, found = tuner.circuit.count, dict[bytes, Trial]()

    def descend(trial: Trial) -> list[Trial]:
        trial = tuner.on_levels(trial, _SWEEPS)
        setting = trial.point[:count].tobytes()
        if setting not in found or trial.value > found[setting].value:
            found[setting] = trial
        return leaders(found.values())

    for start in starts:
        optima = descend(start)
    for _ in range(effort * min(max(_KICKED_COMPONENTS // count, 2), _MOST_KICKS)):
        point = optima[rng.integers(min(len(optima), _KICKED_LEADERS))].point
        angles, amplitudes = _kicked(tuner, point[:count], rng), point[count:]
        if rng.random() < _SHARE_WITH_OTHER_USERS:  # a user without power would never get any back
            amplitudes = np.sqrt(rng.dirichlet(np.full(len(amplitudes), 0.5)))
        optima = descend(tuner.start(angles, amplitudes))
    return optima


def _kicked(tuner: Tuner, angles: Array, rng: Generator) -> Array:
    """A few components, chosen at random, move to a neighbouring level."""
    levels, count = tuner.circuit.component.levels, len(angles)
    assert levels is not None
    moved = rng.random(count) < rng.uniform(0.1, 0.6) * min(1, 20 / count)
    angles = angles + moved * rng.choice([-1, 1], count) * (levels[1] - levels[0])
    # A step off one end of the levels comes back, so that it moves too.
    angles = np.abs(angles - levels[0]) + levels[0]
    return levels[-1] - np.abs(levels[-1] - angles)
