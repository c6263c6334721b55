"""The users' weights and the reward."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array, check

from .._arguments import Config, load_plugin
from .._world import uniform

_FIRST_AVERAGE_RATE = 1.0
# Keeps a starved user's logarithm and weight finite.
_LOWEST_AVERAGE_RATE = 1e-9


def _mean_one(values: Array) -> Array:
    return values / values.mean(axis=1, keepdims=True)


class Objective:
    """`weights` (batch, K) apply to the next action; `averages` are the rates behind fair weights."""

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

    def score(self, rates: Array) -> tuple[Array, Array]:
        """The WSR and the reward of `rates`. Nothing changes until `record`."""
        wsr = np.vecdot(self.weights, rates)
        if self.custom is not None:
            reward = self.custom(rates.copy(), self.weights.copy())
            return wsr, check.finite_array("the reward function's result", reward, float, wsr.shape)
        if self.config.fair:
            return wsr, np.log(self._next_averages(rates) / self.averages).sum(axis=1)
        return wsr, wsr.copy()

    def record(self, rates: Array) -> None:
        if self.config.fair:
            self.averages = self._next_averages(rates)
            self.weights = _mean_one(1 / self.averages)

    def _next_averages(self, rates: Array) -> Array:
        averages = self.averages + (rates - self.averages) / self.config.fairness_window_slots
        return np.maximum(averages, _LOWEST_AVERAGE_RATE)
