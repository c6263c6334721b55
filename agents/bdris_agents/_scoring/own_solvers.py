"""A solver of the user's own, and the answers that any solver plays."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from bdris_env import BDRISEnv
from bdris_env._arguments import load_plugin
from bdris_solvers import Problem, Solution
from bdris_solvers._methods import build
from bdris_solvers._numerics import Array, one_blas_thread
from bdris_solvers._problems import checked_point, hardware_for
from bdris_solvers._surfaces import from_blocks, to_blocks

# Single precision passes, and no rate can gain visibly.
_FEASIBLE = 1e-5


class Answer(NamedTuple):
    """A solver's configuration. It is played as it is, whatever the action mode."""

    theta: Array
    W: Array
    restarted: bool = False
    fitted: bool = False
    wsr_only: bool = False


Actor = Callable[[Array], Array | Answer]


@dataclass(frozen=True)
class OwnSolver:
    """A user's function from a `Problem` to (Θ, W), or its "module:name"."""

    function: Any

    def actor(self, env: BDRISEnv) -> Actor:
        function = load_plugin("solver", self.function) if isinstance(self.function, str) else self.function
        if not callable(function):
            raise ValueError(f"a solver must be a function of a Problem, unlike {type(function).__name__}")

        def act(observation: Array) -> Answer:
            result = function(env.known_problem())
            point = (result.theta, result.W) if isinstance(result, Solution) else result
            if not isinstance(point, tuple | list) or len(point) != 2:
                raise ValueError(f"a solver must return (theta, W), not a {type(result).__name__}")
            problem = env.known_problem()  # the solver may have changed its own copy
            theta, W = checked_point(problem, *point)
            if (used := np.linalg.norm(W) ** 2 / problem.power) > 1 + _FEASIBLE:
                raise ValueError(f"the solver's W has {used:.6g} times the power that problem.power allows")
            fitted, wsr_only = (
                (result.fitted, result.wsr_only) if isinstance(result, Solution) else (False, False)
            )
            if (fault := hardware_for(problem).fault(theta, _FEASIBLE)) is None:
                return Answer(theta, W, False, fitted, wsr_only)
            return _built(problem, theta, W, fault, used)._replace(wsr_only=wsr_only)

        return act


def _built(problem: Problem, theta: Array, W: Array, fault: str, used: float) -> Answer:
    """A design for the ideal surface is fitted to the hardware, like those of the built-in methods."""
    hardware = hardware_for(problem)
    if hardware.without_flaws().fault(theta, _FEASIBLE):
        advice = (
            "end with project_symmetric_unitary"
            if hardware.reaches_all
            else "give problem.scattering_matrix values that are within range"
        )
        raise ValueError(f"the solver's theta is {fault}" + f": {advice}" * hardware.reciprocal)
    with one_blas_thread:
        blocks, beams, _ = build(problem, to_blocks(theta, hardware.size), W)
    return Answer(from_blocks(blocks), beams * np.sqrt(used * problem.power), fitted=True)
