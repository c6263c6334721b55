"""The feasible points that a search of `best` has met, and the solution that it makes of them."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._numerics import Array
from .._objectives import objective_named
from .._problems import Outcome, Problem, Solution, hardware_for
from .._surfaces import to_blocks
from .on_hardware import buildable, solution_at


class Found(NamedTuple):
    """Blocks of Θ, W as a share of the budget, and the angles of any circuit."""

    theta: Array
    W: Array
    angles: Array | None
    converged: bool


def found_in(problem: Problem, solution: Solution) -> Found:
    angles = solution._circuit and solution._circuit[1]
    theta, W = to_blocks(solution.theta, hardware_for(problem).size), solution.W / np.sqrt(problem.power)
    return Found(theta, W, angles, solution.converged)


def found_from(problem: Problem, theta: Array, W: Array) -> Found:
    """A caller's start, made feasible."""
    blocks, angles = buildable(problem, theta, W)
    return Found(
        blocks, np.ascontiguousarray(W / max(np.linalg.norm(W), np.sqrt(problem.power))), angles, False
    )


def best_found(
    problem: Problem, found: Sequence[Found], rank: Callable[[Found], tuple[float, float]]
) -> Solution:
    history, best = [], found[0]
    for each in found:
        best = max(best, each, key=rank)
        history.append(rank(best)[1])
    solution = solution_at(problem, Outcome(best.theta, best.W, history, best.converged), best.angles)
    return replace(solution, history=np.array(history))


def static_share(problem: Problem) -> float | None:
    """If the objective chooses the power: what is drawn in any case, as a share of what the budget draws."""
    if not objective_named(problem.objective).chooses_power:
        return None
    model = problem.power_model
    return model.idle_mw(hardware_for(problem)) * model.amplifier_efficiency / problem.power
