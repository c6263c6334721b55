"""The rule `patient`: fair weights for the mean rates of the whole episode, which are what the score counts.

The task's weights follow a short average, so they serve a user soon even while its channel is poor.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array

from .._station import Demand, Knowledge
from .fairness import FAIR_WEIGHTS, FIRST_AVERAGE_RATE, Fairness, FairnessArguments
from .rules import Forecast, Parameter, Rule

# docs/objectives.md has the command that tuned it.
_PARAMETERS = {"patience": Parameter(3.0, (0, 1000), (1, 10))}


class _Totals:
    """One world's sum of rates so far. It follows from how the known averages have moved."""

    def __init__(self, config: FairnessArguments, parameters: Mapping[str, Any]) -> None:
        self._config = config
        self._parameters = parameters
        self._episode = -1

    def __call__(self, known: Knowledge, demand: Demand, slot: tuple[int, int]) -> Forecast:
        episode, time = slot
        if episode != self._episode:
            self._episode = episode
            self._time = 0
            self._averages = np.full(self._config.num_users, FIRST_AVERAGE_RATE)
            self._totals = np.zeros(self._config.num_users)
        [averages] = demand.states[Fairness.name]
        if passed := time - self._time:
            kept = (1 - 1 / self._config.fairness_window_slots) ** passed
            self._totals += passed * np.maximum(averages - kept * self._averages, 0) / (1 - kept)
        self._time = time
        self._averages = averages
        return Forecast(known.newest(), np.zeros(known.H.shape[3]), self._weights(time))

    def _weights(self, time: int) -> Array:
        """The utility's slope in a user's rate is the inverse of the total that the user will end with."""
        usual_rate = self._totals.mean() / max(time, 1)
        slots_left = max(self._config.episode_length - time, 1)
        totals = self._totals + self._parameters["patience"] * slots_left * usual_rate
        weights = 1 / (totals + 1e-6 * totals.mean() + 1e-100)
        return weights / weights.mean()


def _obstacle(config: FairnessArguments) -> str | None:
    return None if Fairness.is_on(config) else f"it needs {FAIR_WEIGHTS}, as in BDRIS-Fair-v0"


PATIENT = Rule(parameters=_PARAMETERS, forecaster=_Totals, obstacle=_obstacle)
