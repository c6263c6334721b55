import warnings

import numpy as np
import pytest

from bdris_solvers import Surface, solve, solve_batch
from support import assert_feasible, plain_rates, random_problem

KINDS = [
    {},
    {"direct": True, "unequal": True},
    {"power": 1e4},
    {"N": 6, "L": 2, "K": 5, "power": 1e-4},
    {"group_size": 4},
    {"N": 3},
    {"N": 70, "L": 2, "K": 2},
    {"N": 4, "sectors": [0, 1, 0, 1], "objective": "max-min"},
    {"N": 4, "L": 2, "K": 2, "surface": Surface(topology="tree")},
]
FIELDS = ("theta", "W", "wsr", "rates", "history", "iterations", "converged", "value", "fitted", "wsr_only")


def assert_same(found, expected):
    for a, b in zip(found, expected, strict=True):
        assert all(np.array_equal(getattr(a, name), getattr(b, name)) for name in FIELDS)


@pytest.mark.parametrize("method", ["riemannian", "fp-psla", "two-stage", "best"])
def test_a_mixed_batch_has_the_bits_of_single_solves_on_any_threads(method):
    problems = [
        random_problem(seed, **kind) for seed in range(2 if method == "best" else 5) for kind in KINDS
    ]
    alone = [solve(problem, method, max_iter=40) for problem in problems]
    for threads in (1, 3):
        assert_same(solve_batch(iter(problems), method, max_iter=40, threads=threads), alone)


def test_solutions_are_feasible_and_rightly_scored():
    problems = [
        random_problem(seed, direct=seed % 2, unequal=True, power=10.0 ** (seed % 5)) for seed in range(70)
    ]
    for problem, solution in zip(problems, solve_batch(problems, "riemannian")):
        assert_feasible(problem, solution.theta, solution.W)
        assert solution.rates == pytest.approx(plain_rates(problem, solution.theta, solution.W), abs=1e-8)
        assert solution.components.shape == (136,)


@pytest.mark.parametrize("options", [{"tol": 0.5}, {"max_iter": 2}, {"restarts": 3, "seed": 5}])
def test_options_are_honoured(options):
    problems = [random_problem(seed, group_size=1) for seed in range(4)]
    found = solve_batch(problems, "riemannian", **options)
    assert_same(found, [solve(problem, "riemannian", **options) for problem in problems])
    assert [each.wsr for each in found] != [each.wsr for each in solve_batch(problems, "riemannian")]


def test_missed_minimum_rates_are_told_once():
    problems = [random_problem(seed, min_rate_bps_hz=floor) for seed, floor in enumerate((50, 0, 50))]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        solutions = solve_batch(problems)
    assert len(caught) == 1 and "misses the minimum rates of 2 problems" in str(caught[0].message)
    assert [each.shortfall > 0 for each in solutions] == [True, False, True]


def test_bad_input():
    problem = random_problem(0)
    assert solve_batch([]) == []
    for arguments, options, cause in [
        ((problem,), {}, "a sequence of Problems, not a Problem"),
        (([problem, None],), {}, r"problems\[1\] is a NoneType"),
        (([], "riemanian"), {}, "did you mean 'riemannian'"),
        (([problem],), {"threads": 0}, "threads must be an integer"),
        (([problem] * 2,), {"tol": -1, "threads": 2}, "tol must be at least 0"),
    ]:
        with pytest.raises(ValueError, match=cause):
            solve_batch(*arguments, **options)
