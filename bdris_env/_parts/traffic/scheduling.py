"""Schedulers for traffic. Each gives a factor for every user's weight, from the queues and the channels."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array, kernel, zeros

from ..rules import Parameter
from .queues import backlog_of
from .situation import Situation

GIVE_UP_PARAMETERS = {
    "hopeless_share": Parameter(0.55, (0, 1000), (0.2, 1.2)),
    "least_factor": Parameter(0.25, (0, 1), (0.02, 0.8)),
}
# In the order in which `_index_factors` unpacks them. docs/sequential.md has the command that tuned them.
INDEX_PARAMETERS = {
    "need_exponent": Parameter(0.2, (-10, 10), (0, 0.6)),
    "channel_exponent": Parameter(-0.2, (-10, 10), (-0.3, 0.9)),
    "deadline_exponent": Parameter(0.24, (-10, 10), (0, 0.6)),
    "follower_bonus": Parameter(0.03, (-10, 10), (-0.1, 0.3)),
    "hopeless_share": Parameter(0.58, (0, 1000), (0.3, 0.9)),
    "load_slope": Parameter(0.2, (-10, 10), (0, 0.5)),
    "last_chance": Parameter(0.22, (-10, 10), (-0.1, 0.5)),
}
# A packet that is almost sent must not lose its weight just before the end.
_LEAST_NEED = 0.05


def max_weight(situation: Situation, parameters: Mapping[str, Any]) -> Array:
    return situation.backlog.work


def oldest_first(situation: Situation, parameters: Mapping[str, Any]) -> Array:
    return situation.backlog.oldest_ages


def equal(situation: Situation, parameters: Mapping[str, Any]) -> Array:
    return np.ones(len(situation.queues))


def give_up(situation: Situation, parameters: Mapping[str, Any]) -> Array:
    """The root of the rate that a queue needs, unless that is too much of what its user could get alone."""
    needed = situation.backlog.needed_rates
    roots = np.sqrt(needed * situation.config.packet_size) * (
        needed <= parameters["hopeless_share"] * situation.rates_alone
    )
    return np.maximum(roots, parameters["least_factor"] * roots.max()) if roots.any() else np.ones(len(roots))


def index(situation: Situation, parameters: Mapping[str, Any]) -> Array:
    """Favours urgent users with much to send, and turns down a packet that is unlikely to be on time."""
    return IndexRule(situation, parameters).own_factors()


class IndexRule:
    """The rule `index` on one slot's channels, for any queues."""

    def __init__(self, situation: Situation, parameters: Mapping[str, Any]) -> None:
        config = situation.config
        # The highest factor is 1, so this is the lowest that a `priorities` action can say.
        self.least_factor = config.priority_range**-2
        self._situation = situation
        self._constants = np.array([parameters[name] for name in INDEX_PARAMETERS], float)

    def own_factors(self) -> Array:
        return self.factors(self._situation.queues[None])[0]

    def factors(self, queues: Array) -> Array:
        """(batch, K) for queues (batch, K, deadline). A user without packets or weight has the factor 0."""
        situation, config = self._situation, self._situation.config
        backlog = backlog_of(queues)
        if not situation.weights.all():
            backlog *= situation.weights > 0
        return _index_factors(
            backlog,
            situation.rates_alone,
            self._constants,
            config.deadline_slots,
            config.num_antennas,
            self.least_factor,
        )


@kernel
def _index_factors(
    backlog: Array, alone: Array, constants: Array, deadline: int, antennas: int, least: float
) -> Array:
    """`backlog` is that of `backlog_of`, and `alone` has each user's rate alone, in packets a slot."""
    need_exponent, channel_exponent, deadline_exponent, follower_bonus = constants[:4]
    hopeless_share, load_slope, last_chance = constants[4:]
    _, batch, K = backlog.shape
    factors = zeros((batch, K), np.float64)
    for b in range(batch):
        waiting = 0
        for k in range(K):
            waiting += backlog[0, b, k] > 0
        if not waiting:
            continue
        affordable, highest = hopeless_share - load_slope * np.log(waiting / antennas), -np.inf
        for k in range(K):
            work, needed, oldest_work = backlog[0, b, k], backlog[1, b, k], backlog[2, b, k]
            if work > 0:
                slots_left = deadline + 1 - backlog[3, b, k]
                logarithm = (
                    need_exponent * np.log(needed / alone[k] + _LEAST_NEED)
                    + channel_exponent * np.log(alone[k])
                    - deadline_exponent * np.log(slots_left)
                    + follower_bonus * (work > 1)
                )
                if oldest_work / alone[k] > affordable * slots_left + last_chance:
                    logarithm += np.log(least)
                factors[b, k], highest = logarithm, max(highest, logarithm)
        for k in range(K):
            if backlog[0, b, k] > 0:
                factors[b, k] = max(np.exp(factors[b, k] - highest), least)
    return factors
