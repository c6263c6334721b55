"""The classical answer to stale channels: predict them linearly, then solve."""

from collections.abc import Sequence
from typing import Any

from bdris_solvers import Problem
from bdris_solvers._numerics import Array

from .._parts import Config, WienerPredictor
from .._simulation import WorldView
from .oracle import OraclePolicy


class PredictedView:
    def __init__(self, config: Config) -> None:
        self._predictor = WienerPredictor(config)

    def __call__(self, worlds: Sequence[WorldView]) -> list[tuple[Problem, Array | None]]:
        taps = [self._predictor.fit(world.estimates[None])[0] for world in worlds]
        return [(world.known_problem(own), own) for world, own in zip(worlds, taps)]


class PredictivePolicy(OraclePolicy):
    """A solver for channels that are known late. It predicts them with a Wiener filter, and then solves.

    Each user's Doppler shift and estimation error are fitted to the estimates that `csi_history` keeps.

    Args:
        env, method, warm_start: as in `OraclePolicy`.
    """

    def __init__(self, env: Any, method: str | None = None, *, warm_start: bool = True) -> None:
        super().__init__(env, method, warm_start=warm_start)
        self._planner.view = PredictedView(self.worlds[0].config)
