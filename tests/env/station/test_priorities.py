"""The action that weighs the users and leaves the rest to a short run of the solver."""

import warnings

import numpy as np
import pytest

from bdris_env import OraclePolicy, PredictivePolicy
from bdris_solvers import solve
from support import assert_feasible, make, plain_rates, random_start


@pytest.mark.parametrize(
    ("task", "arguments", "share"),
    [
        ("IID", {}, 0.99),
        ("Fair", {"tx_power_dbm": 0}, 0.98),
        ("IID", {"weights": "random", "num_users": 7, "direct_link": True, "tx_power_dbm": 70}, 0.95),
        ("IID", {"weights": [0, 5, 1, 1], "group_size": 4, "rician_factor_db": 3}, 0.95),
        ("IID", {"num_elements": 2, "weights": [1e-200, 2e-200, 0, 1e-200]}, 0.95),
    ],
)
def test_an_action_scales_the_weights_and_comes_near_the_optimum_for_them(task, arguments, share):
    env, rng, shares = (
        make(task, action_mode="priorities", priority_range=7, **arguments),
        np.random.default_rng(0),
        [],
    )
    env.reset(seed=0)
    for slot in range(8):
        problem, action = env.known_problem(), slot % 2 * rng.uniform(-0.5, 0.5, env.action_space.shape)
        rates = env.step(action)[4]["rates"]
        assert_feasible(problem, *env.configuration)
        assert rates == pytest.approx(plain_rates(problem, *env.configuration))
        problem.weights = problem.weights / problem.weights.max() * 7**action
        shares.append(problem.weights @ rates / solve(problem, "best").wsr)
    assert share < np.mean(shares) < 1.001


def test_the_features_are_the_users_strengths_and_how_they_crowd_each_other():
    env = make("IID", action_mode="priorities", weights=[1, 0, 2, 1], direct_link=True)
    observation, problem = env.reset(seed=0)[0], env.known_problem()
    part = {name: observation[place] for name, place in env.observation_layout.items()}
    for name, channel in (("gains", problem.H), ("direct_gains", problem.G)):
        assert np.ptp(part[name] - 2 * np.log(np.linalg.norm(channel, axis=0))) < 0.01
    units = problem.H / np.linalg.norm(problem.H, axis=0)
    cosines = np.abs(units.conj().T @ units) ** 2 - np.eye(4)
    assert part["crowding"] == pytest.approx(cosines @ [1, 0, 1, 1], rel=1e-5)
    assert np.abs(observation).max() <= 2


def test_one_user_gets_the_closed_form_rate():
    env = make("IID", action_mode="priorities", num_users=1)
    env.reset(seed=0)
    problem = env.known_problem()
    gain = np.linalg.norm(problem.H) ** 2 * np.linalg.norm(problem.E, 2) ** 2
    assert env.step([0.3])[1] == pytest.approx(np.log2(1 + gain * problem.power / problem.noise[0]))


def test_the_solver_sees_the_estimates_and_its_taps_extrapolate_them():
    earned = []
    for policy in (OraclePolicy, PredictivePolicy):
        env = make("Stale", action_mode="priorities")
        observation, _ = env.reset(seed=0)
        action, truth = policy(env, "riemannian").predict(observation)[0], env.true_problem()
        assert action.shape == (16,) and action[4:].any() == (policy is PredictivePolicy)
        earned.append(env.step(action)[1])
    assert earned[0] + 3 < earned[1] < solve(truth, "best").wsr


def test_encode_finds_the_weights_behind_an_optimum_and_warns_of_any_other_point():
    env = make("IID", action_mode="priorities", tx_power_dbm=35)
    env.reset(seed=0)
    problem, entries = env.known_problem(), np.array([0.9, -0.9, 0.3, -0.3])
    problem.weights = 2**entries
    solution = solve(problem, "best")
    with warnings.catch_warnings(action="ignore"):  # the short run may end over 1% away
        assert env.encode(solution.theta, solution.W) == pytest.approx(entries, abs=0.05)
    with pytest.warns(UserWarning, match="the priorities action cannot say"):
        env.encode(*random_start(np.random.default_rng(0), problem))
