"""The users' weights and the reward."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array
from bdris_solvers._problems import objective_value, shortfall

from .._arguments import Config, hardware_in, power_model_in
from .._station import Demand, Setting
from .._world import uniform
from .own_reward import OwnReward
from .traffic import Packets, Traffic

_FIRST_AVERAGE_RATE = 1.0
# Keeps a starved user's logarithm and weight finite.
_LOWEST_AVERAGE_RATE = 1e-9


def _mean_one(values: Array) -> Array:
    return values / values.mean(axis=1, keepdims=True)


def next_averages(config: Config, averages: Any, rates: Any) -> Any:
    """For arrays or tensors."""
    return (averages + (rates - averages) / config.fairness_window_slots).clip(min=_LOWEST_AVERAGE_RATE)


class Scored(NamedTuple):
    """With traffic, also the queues that are `left`."""

    rewards: Array
    info: dict[str, Array]
    left: Array | None


class Objective:
    """`weights` (batch, K) are the users' own, `averages` the rates behind fair ones, `budget` in mW."""

    def __init__(self, config: Config, budget: float) -> None:
        self.config, self.budget = config, budget
        self.hardware, self.power_model = hardware_in(config), power_model_in(config)
        self.floors = None if config.min_rate_bps_hz is None else np.array(config.min_rate_bps_hz)
        self.custom = None if config.reward is None else OwnReward(config, budget)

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

    def first_info(self) -> dict[str, Array]:
        """That of a reset, in which nothing has been sent or missed."""
        rates, batch = np.zeros(self.weights.shape), len(self.weights)
        packets = Packets.none(self.config, batch) if self.traffic else None
        info = self._info(rates, np.zeros((batch, 1, 1)), packets)
        return {name: np.zeros_like(values) for name, values in info.items()}

    def _info(self, rates: Array, W: Array, packets: Packets | None) -> dict[str, Array]:
        info = {"wsr": np.vecdot(self.demand.weights, rates), "rates": rates}
        if self.power_model is not None:
            info["power_mw"] = self.budget * np.linalg.norm(W, axis=(1, 2)) ** 2
        if self.floors is not None:
            info["cost"] = shortfall(self.floors, rates)
        return info | packets._asdict() if packets else info

    def score(self, rates: Array, setting: Setting, previous: Setting) -> Scored:
        """Nothing changes until `record`."""
        packets, left = self.traffic.send(rates) if self.traffic else (None, None)
        info = self._info(rates, setting.W, packets)
        if self.custom is not None:
            rewards = self.custom(rates, self.demand.weights, setting, previous)
        elif packets is not None:
            expected = (self.weights * self.config.arrival_rate).sum(axis=1)
            # Deliveries alone have the same best policy, but each arrival would add noise to their return.
            rewards = np.vecdot(self.weights, packets.delivered - packets.lost) / (expected + 1e-300)
        elif self.config.fair:
            rewards = np.log(next_averages(self.config, self.averages, rates) / self.averages).sum(axis=1)
        elif self.config.objective == "wsr":
            rewards = info["wsr"].copy()
        else:
            drawn = self.power_model and self.power_model.drawn_mw(self.hardware, info["power_mw"])
            rewards = objective_value(self.config.objective, self.weights, rates, drawn)
        return Scored(rewards, info, left)

    def record(self, scored: Scored) -> None:
        if self.config.fair:
            self.averages = next_averages(self.config, self.averages, scored.info["rates"])
            self.weights = _mean_one(1 / self.averages)
        if self.traffic and scored.left is not None:
            self.traffic.advance(scored.left)
        if self.config.fair or self.traffic:
            self._make_demand()

    def _make_demand(self) -> None:
        """A user with nothing to send has no weight."""
        queues = self.traffic.queues if self.traffic else None
        self.demand = Demand(
            self.weights if queues is None else self.weights * queues.any(axis=2), self.averages, queues
        )
