"""Proportional fairness: a user's weight is the inverse of its average rate."""

import warnings
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array, check

from .._arguments import Arguments, changed
from .._step import Slot
from .part import TaskPart
from .score import Score
from .state import BuiltInPart

FIRST_AVERAGE_RATE = 1.0
# Keeps a starved user's logarithm and weight finite.
_LOWEST_AVERAGE_RATE = 1e-9
FAIR_WEIGHTS = "weights='proportional-fair'"


@dataclass(frozen=True)
class FairnessArguments(Arguments):
    """The average rates start at 1. The weights are their inverses, scaled to the mean 1.

    Proportional fairness:
        fairness_window_slots: Over about how many slots a user's rate is averaged.
    """

    fairness_window_slots: int = 20

    @property
    def fair(self) -> bool:
        return self.weights == "proportional-fair"


def _next_averages(config: FairnessArguments, averages: Any, rates: Any) -> Any:
    return (averages + (rates - averages) / config.fairness_window_slots).clip(min=_LOWEST_AVERAGE_RATE)


class _Averages(BuiltInPart):
    def __init__(self, config: FairnessArguments) -> None:
        self.config = config

    def reset(self, rngs: Sequence[Generator]) -> None:
        self.averages = np.full((len(rngs), self.config.num_users), FIRST_AVERAGE_RATE)

    def known(self) -> Array:
        return self.averages

    def reweighed(self, weights: Array) -> Array:
        inverses = 1 / self.averages
        return inverses / (inverses.sum(axis=1, keepdims=True) / self.config.num_users)

    def observe(self, known: Slot) -> dict[str, Array]:
        return {"log_average_rates": np.log(self.averages)}

    def reward(self, slot: Slot) -> Any:
        averages = slot.xp.asarray(self.averages)
        return slot.xp.log(_next_averages(self.config, averages, slot.rates) / averages).sum(1)

    def advance(self, slot: Slot) -> dict[str, Array]:
        self.averages = _next_averages(self.config, self.averages, slot.rates)
        return {}


class Fairness(TaskPart):
    name = "fairness"
    arguments = FairnessArguments
    in_the_step = _Averages
    decodable = True
    smooth = True
    user_entries = ("log_average_rates",)
    score = Score("utility", "utility", "utility (Σ log of mean rates)", logarithmic=True)

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        return {
            "fairness_window_slots": check.integer(
                "fairness_window_slots", values["fairness_window_slots"], 2, 10**15
            )
        }

    @classmethod
    def is_on(cls, config: Any) -> bool:
        return config.fair

    @classmethod
    def refuse_idle_arguments(cls, config: Any) -> None:
        """Only a warning, because a stored dataset that names one must still recover its environment."""
        for name in changed(config, cls.argument_names()):
            warnings.warn(f"{name} has no effect without {FAIR_WEIGHTS}", stacklevel=1)

    def __init__(self, config: FairnessArguments) -> None:
        super().__init__(config)
        self._refuse_another_objective(FAIR_WEIGHTS)

    def observation_sizes(self) -> dict[str, int]:
        """The weights are named so that they stay in front."""
        return dict.fromkeys(("weights", "log_average_rates"), self.config.num_users)
