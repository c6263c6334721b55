"""The reward, for arrays and for tensors: the objective's value, as the task's parts change it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from bdris_solvers._objectives import objective_named

from .._arguments import Arguments, hardware_in, power_model_in
from .._station import Demand


class Played(NamedTuple):
    """One slot of a batch: the users' own weights, the demand before the slot, and the slot's `info`."""

    own_weights: Any
    demand: Demand
    info: Mapping[str, Any]


class Reward:
    def __init__(self, config: Arguments, parts: Sequence[Any]) -> None:
        self.objective, self.parts = objective_named(config.objective), parts
        self.hardware, self.power_model = hardware_in(config), power_model_in(config)

    def __call__(self, slot: Played, xp: Any = np) -> Any:
        drawn_mw = self.power_model and self.power_model.drawn_mw(self.hardware, slot.info["power_mw"])
        rewards = self.objective.value(slot.demand.weights, slot.info[self.objective.counts], drawn_mw, xp)
        for part in self.parts:
            rewards = part.reward(rewards, slot, xp)
        return rewards
