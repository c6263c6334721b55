"""The users' weights and the reward."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array, check

from .._arguments import Config, load_plugin
from .._station import Demand
from .._world import uniform
from .traffic import Packets, Traffic

_FIRST_AVERAGE_RATE = 1.0
# Keeps a starved user's logarithm and weight finite.
_LOWEST_AVERAGE_RATE = 1e-9


def _mean_one(values: Array) -> Array:
    return values / values.mean(axis=1, keepdims=True)


class Scored(NamedTuple):
    """With traffic, also what became of the packets, and the queues that are `left`."""

    rates: Array
    wsr: Array
    rewards: Array
    packets: Packets | None = None
    left: Array | None = None


class Objective:
    """`weights` (batch, K) are the users' own; `averages` are the rates behind fair weights."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.custom = None if config.reward is None else load_plugin("reward", config.reward)

    def reset(self, rngs: Sequence[Generator]) -> None:
        shape = (len(rngs), self.config.num_users)
        self.averages = np.full(shape, _FIRST_AVERAGE_RATE)
        if self.config.weights == "random":
            self.weights = _mean_one(1 - uniform(rngs, shape[1:]))
        elif isinstance(self.config.weights, tuple):
            self.weights = np.tile(self.config.weights, (len(rngs), 1))
        else:
            self.weights = np.ones(shape)
        # A stream of its own, which takes nothing from those that there are without traffic.
        self.traffic = (
            Traffic(self.config, [rng.spawn(1)[0] for rng in rngs]) if self.config.traffic else None
        )
        self._make_demand()

    def score(self, rates: Array) -> Scored:
        """Nothing changes until `record`."""
        wsr = np.vecdot(self.demand.weights, rates)
        packets, left = self.traffic.send(rates) if self.traffic else (None, None)
        if self.custom is not None:
            given = self.custom(rates.copy(), self.demand.weights.copy())
            rewards = check.finite_array("the reward function's result", given, float, wsr.shape)
        elif packets is not None:
            expected = (self.weights * self.config.arrival_rate).sum(axis=1)
            # Deliveries alone have the same best policy, but each arrival would add noise to their return.
            rewards = np.vecdot(self.weights, packets.delivered - packets.lost) / (expected + 1e-300)
        elif self.config.fair:
            rewards = np.log(self._next_averages(rates) / self.averages).sum(axis=1)
        else:
            rewards = wsr.copy()
        return Scored(rates, wsr, rewards, packets, left)

    def record(self, scored: Scored) -> None:
        if self.config.fair:
            self.averages = self._next_averages(scored.rates)
            self.weights = _mean_one(1 / self.averages)
        if self.traffic and scored.left is not None:
            self.traffic.advance(scored.left)
        self._make_demand()

    def _make_demand(self) -> None:
        """A user with nothing to send has no weight."""
        queues = self.traffic.queues if self.traffic else None
        self.demand = Demand(
            self.weights if queues is None else self.weights * queues.any(axis=2), self.averages, queues
        )

    def _next_averages(self, rates: Array) -> Array:
        averages = self.averages + (rates - self.averages) / self.config.fairness_window_slots
        return np.maximum(averages, _LOWEST_AVERAGE_RATE)
