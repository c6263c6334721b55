"""`encode` says what was asked, or warns."""

import copy
import warnings

import numpy as np
import pytest

from bdris_solvers import solve, weighted_sum_rate
from hard_family import hard_problem, holding
from support import gaussian, make, plain_rates


def test_the_labels_of_best_keep_their_rate_and_a_loss_is_always_told():
    kept = []
    for problem in map(hard_problem, range(2000, 2100)):
        env, solution = holding(problem), solve(problem, "best")
        with warnings.catch_warnings(record=True, action="always") as told:
            kept.append(env.step(env.encode(solution.theta, solution.W))[1] / solution.wsr)
        assert told or kept[-1] == pytest.approx(1, abs=0.01)
    assert np.mean(kept) > 0.99


@pytest.mark.filterwarnings("error", "ignore:.*Mobile-v0 is out of date")
@pytest.mark.parametrize(
    "arguments", [{}, {"num_users": 7}, {"direct_link": True, "group_size": 4}, {"num_elements": 6}]
)
def test_what_any_action_said_can_be_said_again(arguments):
    env = make("Mobile", speed_mps=0, **arguments)
    for seed in range(3):
        env.reset(seed=seed)
        said = env.step(np.random.default_rng(seed).uniform(-1, 1, env.action_space.shape))[4]["rates"]
        assert env.step(env.encode(*env.configuration))[4]["rates"] == pytest.approx(said, rel=0.01, abs=0.01)


@pytest.mark.parametrize("tx_power_dbm", [-20, 0, 50])
def test_the_two_stage_design_is_said_at_any_power(tx_power_dbm):
    env = make("IID", tx_power_dbm=tx_power_dbm)
    env.reset(seed=0)
    solution = solve(env.known_problem(), "two-stage")
    assert env.step(env.encode(solution.theta, solution.W))[1] == pytest.approx(solution.wsr, rel=0.01)


def test_a_point_that_the_compact_action_cannot_say_is_told_with_both_values():
    compact, matrix = make("IID"), make("IID", action_mode="matrix")
    compact.reset(seed=0), matrix.reset(seed=0)
    problem = compact.known_problem()
    W = problem.E.conj().T @ problem.H
    W *= np.sqrt(problem.power) / np.linalg.norm(W)
    worth = weighted_sum_rate(problem, np.eye(16), W)
    with pytest.warns(UserWarning, match=f"whose WSR is {worth:.4g}") as told:
        reward = compact.step(compact.encode(np.eye(16), W))[1]
    assert f"worth {reward:.4g}" in str(told[0].message) and told[0].filename == __file__
    with warnings.catch_warnings(action="error"):
        assert matrix.step(matrix.encode(np.eye(16), W))[1] == pytest.approx(worth, rel=1e-5)


@pytest.mark.parametrize(
    ("theta", "fault"),
    [
        (np.eye(16) / 2, "not unitary"),
        (np.eye(16)[::-1], "not zero outside its groups"),
        (np.kron(np.eye(4), np.roll(np.eye(4), 1, 0)), "not symmetric"),
    ],
)
def test_an_infeasible_surface_is_told(theta, fault):
    env = make("IID", action_mode="matrix", group_size=4)
    env.reset(seed=0)
    problem, twin = env.true_problem(), copy.deepcopy(env)
    with pytest.warns(UserWarning, match=fault) as told:
        action = env.encode(theta, gaussian(np.random.default_rng(0), 4, 4))
    assert twin.step(action)[4]["rates"] == pytest.approx(plain_rates(problem, *twin.configuration))
    assert told[0].filename == __file__


def test_a_user_without_weight_keeps_its_rate():
    env, equal = make("IID", weights=[0, 1, 1, 1]), make("IID")
    env.reset(seed=0), equal.reset(seed=0)
    solution = solve(equal.known_problem())
    with warnings.catch_warnings(action="error"):
        assert env.step(env.encode(solution.theta, solution.W))[4]["rates"] == pytest.approx(
            solution.rates, abs=0.05
        )
