"""The problems that a rule with a `forecaster` solves."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._numerics import Array

from .._parts import Rule, nearest_taps
from .._simulation import WorldView, by_station


class ForecastView:
    """An action can only hold taps, so each problem comes with those that are nearest to its channels."""

    def __init__(self, rule: Rule, parameters: Mapping[str, Any]) -> None:
        self._rule = rule
        self._parameters = parameters
        self._forecasters: dict[WorldView, Any] = {}

    def __call__(self, worlds: Sequence[WorldView]) -> list[tuple[Problem, Array | None]]:
        return list(map(self._forecast, worlds))

    def _forecast(self, world: WorldView) -> tuple[Problem, Array | None]:
        assert self._rule.forecaster is not None
        [(station, own)] = by_station([world])
        station.require_reset()
        if world not in self._forecasters:
            self._forecasters[world] = self._rule.forecaster(world.config, self._parameters)
        known = station.known.of(own)
        hops, errors, weights = self._forecasters[world](known, station.demand.of(own), world.slot)
        [problem] = station.problems(own, hops)
        problem.weights = weights.copy()
        model = station.builder.rate_model
        # Eavesdroppers and targets take their noise from the users, and more of it would flatter the design.
        if model.receivers == model.user_columns:
            problem.noise = problem.noise * (1 + np.reshape(errors, (model.users, -1)).mean(axis=1))
        return problem, nearest_taps(known.H[0], hops.H[0]) if known.H.shape[1] > 1 else None
