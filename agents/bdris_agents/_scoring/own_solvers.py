"""A solver of the user's own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from bdris_env import BDRISEnv
from bdris_env._arguments import load_plugin
from bdris_env._experts import Plan
from bdris_env._simulation import as_expected, station_of
from bdris_solvers import Problem, Solution
from bdris_solvers._methods import fit_to_hardware
from bdris_solvers._numerics import Array, one_blas_thread
from bdris_solvers._problems import checked_point, hardware_for
from bdris_solvers._surface_models import without_flaws
from bdris_solvers._surfaces import from_blocks, to_blocks

# Single precision passes, and no rate can gain visibly.
_FEASIBLE = 1e-5


Actor = Callable[[Array], Array | Plan]


@dataclass(frozen=True)
class OwnSolver:
    """A user's function from a `Problem` to (Θ, W), or its "module:name"."""

    function: Any

    def actor(self, env: BDRISEnv) -> Actor:
        station_of(env).require_channels("your own solver")
        function = load_plugin("solver", self.function) if isinstance(self.function, str) else self.function
        if not callable(function):
            raise ValueError(f"a solver must be a function of a Problem, unlike {type(function).__name__}")

        def posed() -> Problem:
            return as_expected(env.worlds, [env.known_problem()])[0]

        def act(observation: Array) -> Plan:
            result = function(posed())
            point = (result.theta, result.W) if isinstance(result, Solution) else result
            if not isinstance(point, tuple | list) or len(point) != 2:
                raise ValueError(f"a solver must return (theta, W), not a {type(result).__name__}")
            problem = posed()  # the solver may have changed its own copy
            theta, W = checked_point(problem, *point)
            if (used := np.linalg.norm(W) ** 2 / problem.power) > 1 + _FEASIBLE:
                raise ValueError(f"the solver's W has {used:.6g} times the power that problem.power allows")
            fitted, wsr_only = (
                (result.fitted, result.wsr_only) if isinstance(result, Solution) else (False, False)
            )
            plan = Plan(problem, None, theta, W, fitted=fitted, wsr_only=wsr_only)
            fault = hardware_for(problem).fault(theta, _FEASIBLE)
            plan = plan if fault is None else _fitted(plan, fault, used)
            return plan._replace(problem=env.known_problem())

        return act


def _fitted(plan: Plan, fault: str, used: float) -> Plan:
    """A design for the ideal surface is fitted to the hardware, like those of the built-in methods."""
    hardware = hardware_for(plan.problem)
    if without_flaws(hardware).fault(plan.theta, _FEASIBLE):
        raise ValueError(": ".join(filter(None, [f"the solver's theta is {fault}", hardware.repair_advice])))
    with one_blas_thread:
        blocks, beams, _ = fit_to_hardware(plan.problem, to_blocks(plan.theta, hardware.size), plan.W)
    return plan._replace(theta=from_blocks(blocks), W=beams * np.sqrt(used * plan.problem.power), fitted=True)
