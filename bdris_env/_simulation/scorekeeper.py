"""The users' weights, the states of the task's parts, and each slot's reward and `info`."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception

from .._arguments import assessor_in
from .._parts import Config, Played, Reward, TaskPart
from .._station import Configuration, Demand
from .._world import World, uniform
from .own_reward import OwnReward


class Scorekeeper:
    """`budget` is the transmit power in mW. `demand` is what the base station is told before a slot."""

    def __init__(self, config: Config, parts: Sequence[TaskPart], budget: float) -> None:
        self.config, self.parts, self.budget, self.reward = config, parts, budget, Reward(config, parts)
        self.assessor = assessor_in(config)
        self.own_reward = None if config.reward is None else OwnReward(config, budget)

    def reset(self, rngs: Sequence[Generator], world: World) -> None:
        if self.config.weights == "random":
            drawn = 1 - uniform(rngs, (self.config.num_users,))
            self.own_weights = drawn / drawn.mean(axis=1, keepdims=True)
        elif isinstance(self.config.weights, tuple):
            self.own_weights = np.tile(self.config.weights, (len(rngs), 1))
        else:
            self.own_weights = np.ones((len(rngs), self.config.num_users))
        self.states = {part.name: part.begin(rngs, world) for part in self.parts if part.remembers}
        self._make_demand()

    def first_info(self) -> dict[str, Array]:
        """That of a reset, in which nothing has been sent or missed."""
        rates, targets = np.zeros(self.own_weights.shape), self.config.num_targets
        secrecy_rates = rates if self.config.num_eavesdroppers else None
        reception = Reception(rates, secrecy_rates, np.zeros((len(rates), targets)) if targets else None)
        info = self._info(reception, np.zeros((len(rates), 1, 1)))
        info = {name: np.zeros_like(values) for name, values in info.items()}
        for state in self.states.values():
            info |= state.first_outcome()
        return info

    def score(
        self, reception: Reception, sent: Configuration, previous: Configuration
    ) -> tuple[Array, dict[str, Array]]:
        """The rewards and `info`. Nothing changes until `advance`."""
        info = self._info(reception, sent.W)
        if self.own_reward is not None:
            return self.own_reward(reception.rates, self.demand.weights, sent, previous), info
        return self.reward(Played(self.own_weights, self.demand, info)), info

    def advance(self, rates: Array) -> None:
        if self.states:
            for state in self.states.values():
                state.advance(rates)
            self._make_demand()

    def _info(self, reception: Reception, W: Array) -> dict[str, Array]:
        rates, secrecy_rates, target_shares = reception
        info = {"wsr": np.vecdot(self.demand.weights, rates), "rates": rates}
        if self.reward.power_model is not None:
            info["power_mw"] = self.budget * np.linalg.norm(W, axis=(1, 2)) ** 2
        if secrecy_rates is not None:
            info["secrecy_rates"] = secrecy_rates
        if target_shares is not None:
            info["target_power_mw"] = target_shares * 10 ** (np.array(self.config.min_target_power_dbm) / 10)
        if self.assessor.has_minima:
            info["cost"] = self.assessor.shortfall(reception)
        for state in self.states.values():
            info |= state.outcome(rates)
        return info

    def _make_demand(self) -> None:
        weights = self.own_weights
        for state in self.states.values():
            weights = state.weights(weights)
        self.demand = Demand(weights, {name: state.known() for name, state in self.states.items()})
