"""NOMA's order: the search for it, and who refuses that."""

import copy
from itertools import permutations

import numpy as np
import pytest

from bdris_solvers import solve, solve_batch, upper_bound, weighted_sum_rate
from plain_links import link_problem, order_of, plain_link


def noma(seed, **options):
    return link_problem(seed, **{"N": 4, "L": 2, "access": "noma", "unequal": True, "power": 0.1} | options)


def in_order(problem, order):
    other = copy.copy(problem)
    other.decoding_order = order
    return other


@pytest.mark.filterwarnings("ignore:best found no point")
@pytest.mark.parametrize(
    "options",
    [
        {"K": 1},
        {"K": 3, "objective": "max-min", "direct": True},
        {"K": 3, "objective": "energy-efficiency", "group_size": 2},
        {"K": 3, "min_rate_bps_hz": [0.1, 0, 0.2], "T": 1},
        {"K": 5, "weights": [1, 3, 0.5, 2, 1.5]},
    ],
)
def test_the_best_order_is_that_of_a_search_through_all(options):
    problem = noma(1, **options, decoding_order="best")
    found = solve(problem, "best")
    each = [solve(in_order(problem, order), "best") for order in permutations(range(options["K"]))]
    assert found.value >= 0.99 * max(other.value for other in each if not other.shortfall)
    plain = plain_link(in_order(problem, found.decoding_order), found.theta, found.W)
    assert found.rates == pytest.approx(plain.rates, abs=1e-7) and found.shortfall == 0
    assert found.wsr <= upper_bound(problem) * (1 + 1e-9) and problem.decoding_order == "best"


def test_with_many_users_the_search_gains_on_the_default():
    problem = noma(1, K=6, weights=[1, 3, 0.5, 2, 1.5, 4], power=0.01)
    found = solve(in_order(problem, "best"), "best")
    plain = plain_link(in_order(problem, found.decoding_order), found.theta, found.W)
    assert found.value == pytest.approx(plain.value) and found.value > 1.01 * solve(problem, "best").value


def test_the_command_refuses_the_search(bdris, tmp_path):
    problem = noma(0)
    np.savez(file := tmp_path / "channels.npz", H=problem.H, E=problem.E)
    options = "--power-dbm", 0, "--access", "noma", "--decoding-order", "best"
    assert "takes a list of the users, and not best" in bdris("solve", file, *options, fails=True)


def test_absent_users_come_first():
    problem = noma(0, K=4, weights=[1, 0, 2, 0], decoding_order="best")
    problem.H[:, [1, 3]] = 0
    assert solve(problem, "best").decoding_order[:2] == (1, 3)


@pytest.mark.parametrize("method", ["riemannian", "best"])
def test_every_solution_names_its_order(method):
    problems = [noma(0), noma(0, decoding_order=[2, 0, 1]), link_problem(0), link_problem(0, access="rsma")]
    orders = [found.decoding_order for found in solve_batch(problems, method)]
    assert orders == [tuple(order_of(problems[0])), (2, 0, 1), None, None]


def test_the_search_is_honoured_or_refused():
    problem = noma(0, decoding_order="best")
    found, [in_a_batch] = solve(problem, "best"), solve_batch([problem], "best")
    assert (in_a_batch.value, in_a_batch.decoding_order) == (found.value, found.decoding_order)
    with pytest.raises(ValueError, match="fp-psla cannot search for decoding_order='best'"):
        solve(problem)
    with pytest.raises(ValueError, match="pairing cannot search for decoding_order='best'"):
        solve_batch([noma(0), problem], "pairing")
    with pytest.raises(ValueError, match="decoding_order='best' names none"):
        weighted_sum_rate(problem, found.theta, found.W)
    with pytest.raises(ValueError, match="a list of the users or 'best', not 'bets'"):
        noma(0, decoding_order="bets")
    with pytest.raises(ValueError, match="needs access='noma'"):
        link_problem(0, decoding_order="best")
