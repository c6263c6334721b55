"""The closed form, against a plain search over pairings and against the solvers that iterate."""

from itertools import permutations

import numpy as np
import pytest

from bdris_solvers import Problem, Surface, solve, solve_batch, weighted_sum_rate
from hard_family import hard_problem
from support import random_problem, random_start


def share_of_best(problems):
    found, best = ([each.wsr for each in solve_batch(problems, method)] for method in ("pairing", "best"))
    return np.divide(found, best)


@pytest.mark.parametrize(
    ("options", "least"),
    [
        ({"power": 0.01}, 0.98),
        ({"power": 0.1, "unequal": True}, 0.97),
        ({"power": 10.0}, 0.985),
        ({"power": 1e6}, 0.99),
        ({"power": 1e-9}, 0.999),
        ({"K": 8}, 0.97),
        ({"L": 7, "K": 3}, 0.97),
        ({"direct": True}, 0.93),
        ({"group_size": 4}, 0.9),
    ],
)
def test_it_is_near_best_without_an_iteration(options, least):
    problems = [random_problem(seed, **options) for seed in range(12)]
    assert share_of_best(problems).mean() > least
    assert solve(problems[0], "pairing").iterations == 0


def test_on_the_hard_family_it_passes_fp_psla():
    problems = [hard_problem(seed) for seed in range(60)]
    assert share_of_best(problems).mean() > 0.97
    ours, theirs = (sum(each.wsr for each in solve_batch(problems, name)) for name in ("pairing", "fp-psla"))
    assert ours > theirs


@pytest.mark.parametrize("power", [1e-3, 0.05, 1.0, 1e3])
def test_orthogonal_modes_get_the_best_pairing_with_water_filling(power):
    """Users and modes on separate elements: every pairing is feasible, and has no interference."""
    users, modes = np.array([3.0, 1.5]), np.array([2.0, 1.0])
    problem = Problem(np.eye(4)[:, :2] * users, np.eye(4)[:, 2:] * modes, power)
    shares = np.linspace(0, 1, 100_001)[:, None] * [1, -1] + [0, 1]
    plain = max(
        np.log2(1 + power * shares * (users * each) ** 2).sum(axis=1).max() for each in permutations(modes)
    )
    assert solve(problem, "pairing").wsr == pytest.approx(plain, rel=1e-6)


def test_a_start_and_restarts_are_more_candidates():
    problem = random_problem(0, group_size=1)
    alone, best = solve(problem, "pairing"), solve(problem, "best")
    poor = random_start(np.random.default_rng(0), problem)
    assert solve(problem, "pairing", poor).wsr == pytest.approx(alone.wsr)
    assert solve(problem, "pairing", (best.theta, best.W)).wsr == pytest.approx(best.wsr) != alone.wsr
    assert solve(problem, "pairing", restarts=2).wsr >= alone.wsr


def test_it_is_fitted_to_a_circuit_and_scored_there():
    problem = random_problem(0, N=8, surface=Surface("tree", component="varactor"))
    found = solve(problem, "pairing")
    assert found.fitted and found.wsr == pytest.approx(weighted_sum_rate(problem, found.theta, found.W))
