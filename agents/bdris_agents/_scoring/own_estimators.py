"""A channel estimator of the user's own, for a task with soundings."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bdris_env import BDRISEnv, WorldView
from bdris_env._arguments import load_plugin
from bdris_env._experts import Planner
from bdris_env._parts import Pilots, noise_power_in
from bdris_env._simulation import station_of
from bdris_solvers import Problem
from bdris_solvers._methods import BEST
from bdris_solvers._numerics import Array, check

from .own_solvers import Actor, OwnSolver


class OwnEstimator(OwnSolver):
    """A user's function from patterns and measurements to channels, or its "module:name"."""

    def actor(self, env: BDRISEnv) -> Actor:
        config = env.config
        if config.knows_the_channels:
            raise ValueError(f"an estimator needs {Pilots.needed()}")
        function = (
            load_plugin("estimator", self.function) if isinstance(self.function, str) else self.function
        )
        if isinstance(function, type):  # an instance for each episode can remember earlier slots
            function = function(config)
        if not callable(function):
            raise ValueError(f"an estimator must be a function or a class, unlike {type(function).__name__}")
        station = station_of(env)

        def estimated(worlds: Sequence[WorldView]) -> list[tuple[Problem, Array | None]]:
            H, E, G = _checked(function(*worlds[0].pilots), config.sizes, config.direct_link)
            [problem] = station.problems([0], station.scales.hops(H[None], E[None], G[None]))
            # As for the built-in estimators, beams from a measurement must allow for its error.
            problem.noise = problem.noise * (1 + config.beam_sounding * noise_power_in(config))
            return [(problem, None)]

        planner = Planner(BEST, estimated, warm_start=False)
        return lambda observation: planner.plan(env.worlds[0])


def _checked(result: Any, sizes: tuple[int, int, int], direct_link: bool) -> tuple[Array, Array, Array]:
    N, L, K = sizes
    if not isinstance(result, tuple | list) or len(result) not in (2, 3):
        raise ValueError(f"an estimator must return (H, E) or (H, E, G), not a {type(result).__name__}")
    H = check.finite_array("the estimator's H", result[0], complex, (N, K))
    E = check.finite_array("the estimator's E", result[1], complex, (N, L))
    if len(result) == 2 or result[2] is None:
        return H, E, np.zeros((L, K), complex)
    G = check.finite_array("the estimator's G", result[2], complex, (L, K))
    if G.any() and not direct_link:
        raise ValueError("the estimator gives a G, but the task has no direct_link")
    return H, E, G
