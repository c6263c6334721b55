"""The quality of the optima that `best` and `riemannian` find."""

import json
from itertools import islice

import numpy as np
import pytest

from bdris_solvers import Problem, solve, upper_bound, weighted_sum_rate
from hard_family import hard_problem
from support import ROOT, assert_feasible, gaussian, random_problem, random_start


@pytest.mark.parametrize(("method", "mean", "worst"), [("best", 0.997, 0.95), ("riemannian", 0.985, 0.75)])
def test_against_the_best_known_values(method, mean, worst):
    known = json.loads((ROOT / "benchmarks" / "best_known.json").read_text())
    shares = [
        solve(hard_problem(int(seed)), method).wsr / value for seed, value in islice(known.items(), 200)
    ]
    assert np.mean(shares) >= mean and min(shares) >= worst


@pytest.mark.parametrize("method", ["best", "riemannian"])
def test_a_rank_one_link_serves_one_user_with_all_it_has(method):
    rng = np.random.default_rng(0)
    H, a, b = np.exp(2j * np.pi * rng.random((16, 2))), gaussian(rng, 16), gaussian(rng, 4)
    alone = np.log2(1 + 0.1 * 16 * np.linalg.norm(a) ** 2 * np.linalg.norm(b) ** 2)
    assert solve(Problem(H, np.outer(a, b), 0.1), method).wsr == pytest.approx(alone, rel=1e-5)


@pytest.mark.parametrize("method", ["best", "riemannian"])
@pytest.mark.parametrize("heavy", [0, 7])
def test_a_heavy_user_is_served_wherever_it_stands(method, heavy):
    problem = random_problem(0, K=8, power=100.0, weights=1 + 9 * np.eye(8)[heavy])
    solution = solve(problem, method)
    assert solution.rates.argmax() == heavy and solution.wsr > 0.9 * upper_bound(problem)


def test_best_is_blind_to_the_order_of_users_and_the_scale_of_weights():
    for seed in range(80):
        p, rng = hard_problem(seed), np.random.default_rng(seed)
        K = len(p.weights)
        order, scale, noise = rng.permutation(K), 10 ** rng.uniform(-6, 6), rng.choice([1, 2], K)
        G = None if p.G is None else p.G[:, order]
        first = solve(Problem(p.H, p.E, 1.0, p.G, p.weights, noise, p.group_size), "best")
        other = Problem(p.H[:, order], p.E, 1.0, G, scale * p.weights[order], noise[order], p.group_size)
        second = solve(other, "best")
        assert second.wsr == pytest.approx(scale * first.wsr, rel=1e-12)
        assert second.wsr == pytest.approx(weighted_sum_rate(other, second.theta, second.W), rel=1e-8)
        assert second.history[-1] == pytest.approx(second.wsr, rel=1e-8)
        assert_feasible(other, second.theta, second.W)


def test_best_takes_a_start_beside_its_own():
    problem = random_problem(3, K=6, group_size=1, unequal=True)
    cold, long = solve(problem, "best"), solve(problem, "riemannian", restarts=200, tol=1e-7)
    assert solve(problem, "best", (long.theta, long.W)).wsr >= long.wsr * (1 - 1e-9) > cold.wsr
    poor = random_start(np.random.default_rng(0), problem)
    assert solve(problem, "best", poor).wsr > 0.98 * cold.wsr


@pytest.mark.parametrize("power", [1e-12, 1e6, 1e12])
@pytest.mark.parametrize("options", [{}, {"K": 8}, {"L": 8, "direct": True}])
def test_at_extreme_powers_best_is_near_the_bound(power, options):
    problem = random_problem(0, power=power, **options)
    assert 0.85 * upper_bound(problem) < solve(problem, "best").wsr <= upper_bound(problem) * (1 + 1e-9)
