"""Starting a solver from the last slot's solution.

FP never brings back a beam that has reached zero, and a warm Θ keeps favouring the users it served. So where
the choice of users matters, or groups or hardware make many local optima, the start is cold.
"""

from collections.abc import Sequence

import numpy as np

from bdris_solvers import Problem, Solution
from bdris_solvers._link import on_power_sphere, regularised_zero_forcing
from bdris_solvers._methods import Method, solve_from_nearby, with_its_value
from bdris_solvers._numerics import Array
from bdris_solvers._problems import hardware_for, rate_model_of

# A user with less than this share of an equal split of the power is given that much before a warm start.
_REVIVED_SHARE = 0.3
_MOST_FAINT_USERS = 0.25
# After a larger relative change of H, a warm start is slower than a cold one.
_LARGEST_CHANGE = 0.2
# Warm starts spend part of the time they save on a tighter stop, or they would lag behind the channel.
_TOL = 4e-4


def _faint_users(W: Array, power: float) -> Array:
    return np.vecdot(W.T, W.T).real < _REVIVED_SHARE * power / W.shape[1]


def suits_a_warm_start(problem: Problem, last: Problem, W: Array) -> bool:
    """`W` is the solution's for the `last` problem."""
    change = problem.H - last.H
    return bool(
        np.count_nonzero(_faint_users(W, problem.power)) <= _MOST_FAINT_USERS * W.shape[1]
        and hardware_for(problem).as_in_the_paper
        and rate_model_of(problem).as_in_the_paper
        and problem.group_size in (None, len(problem.H))
        and (problem.weights == last.weights).all()
        and np.vdot(change, change).real <= _LARGEST_CHANGE**2 * np.vdot(problem.H, problem.H).real
    )


def solve_warm(
    method: Method, problems: Sequence[Problem], thetas: Sequence[Array], precoders: Sequence[Array]
) -> list[Solution]:
    """From the last slot's `thetas` and `precoders`, with a beam for every user."""
    power = problems[0].power

    def revived(F: Array, W: Array) -> Array:
        beams = np.sqrt(_REVIVED_SHARE * power) * regularised_zero_forcing(F)
        return on_power_sphere(np.where(_faint_users(W, power), beams, W), F)

    solutions = solve_from_nearby(
        problems,
        method,
        np.array(thetas),
        lambda channels: np.array(list(map(revived, channels, precoders))),
        _TOL,
    )
    return [with_its_value(problem, method, each) for problem, each in zip(problems, solutions)]
