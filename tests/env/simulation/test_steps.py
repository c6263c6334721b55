"""Actions, observations, knowledge and rewards."""

import copy

import numpy as np
import pytest

from bdris_env import OraclePolicy, PredictivePolicy
from bdris_solvers import Problem, project_symmetric_unitary, solve
from support import MODES, assert_feasible, make, plain_rates, random_start

VARIATIONS = [
    {},
    {"num_elements": 3, "num_antennas": 2, "num_users": 5},
    {"num_elements": 1, "num_antennas": 1, "num_users": 1, "csi_history": 2},
    {"num_elements": 24, "num_antennas": 5, "num_users": 2, "group_size": 12, "direct_link": True},
    {"group_size": 1, "weights": [0, 1, 2, 3], "noise_dbm": [-110, -100, -115, -105], "tx_power_dbm": 80},
    {"rician_factor_db": 200, "weights": "random", "tx_power_dbm": -30},
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("arguments", VARIATIONS)
@pytest.mark.parametrize(("action_mode", "observation_mode"), MODES)
def test_every_action_is_feasible_and_scored_on_the_true_channels(arguments, action_mode, observation_mode):
    env = make("Stale", action_mode=action_mode, observation_mode=observation_mode, **arguments)
    env.reset(seed=0)
    env.action_space.seed(0)
    ones = np.ones(env.action_space.shape)
    for action in (
        0 * ones,
        ones,
        -ones,
        -ones / 2,
        1e-40 * ones,
        *(env.action_space.sample() for _ in range(3)),
    ):
        problem = env.true_problem()
        observation, reward, _, _, info = env.step(action)
        assert observation in env.observation_space
        assert_feasible(problem, *env.configuration)
        assert info["rates"] == pytest.approx(plain_rates(problem, *env.configuration), abs=1e-7)
        assert reward == info["wsr"] == pytest.approx(problem.weights @ info["rates"])


@pytest.mark.parametrize("direct_link", [False, True])
def test_the_zero_compact_action_is_two_stage_with_regularised_zero_forcing(direct_link):
    env = make("IID", direct_link=direct_link)
    env.reset(seed=0)
    p = env.known_problem()
    G = p.G if direct_link else 0
    theta = project_symmetric_unitary(p.H @ (p.G.conj().T if direct_link else np.eye(4)) @ p.E.conj().T)
    F = G + (theta @ p.E).conj().T @ p.H
    W = np.linalg.solve(F @ F.conj().T + 4 * p.noise[0] / p.power * np.eye(4), F)
    W *= np.sqrt(p.power / 4) / np.linalg.norm(W, axis=0)
    assert env.step(np.zeros(40))[4]["rates"] == pytest.approx(plain_rates(p, theta, W))


@pytest.mark.parametrize("action_mode", ["residual", "matrix"])
@pytest.mark.parametrize("group_size", [None, 4])
def test_matrix_modes_reach_any_configuration_and_zero_holds_it(action_mode, group_size):
    env = make("Mobile", action_mode=action_mode, group_size=group_size)
    env.reset(seed=0)
    asked = random_start(np.random.default_rng(0), env.known_problem())
    for action in (env.encode(*asked), np.zeros(env.action_space.shape)):
        env.step(action)
        assert all(np.allclose(held, wanted, atol=1e-5) for held, wanted in zip(env.configuration, asked))


@pytest.mark.parametrize("arguments", [{}, {"num_users": 7}, {"direct_link": True}, {"group_size": 4}])
def test_the_compact_action_keeps_the_rate_of_a_solution(arguments):
    env = make("IID", weights="random", **arguments)
    for seed in range(5):
        env.reset(seed=seed)
        solution = solve(env.known_problem(), "riemannian")
        assert env.step(env.encode(solution.theta, solution.W))[1] > 0.995 * solution.wsr


@pytest.mark.parametrize("arguments", [{}, {"num_users": 7}, {"direct_link": True, "group_size": 4}])
def test_the_compact_action_says_the_two_stage_design_and_no_better(arguments):
    env = make("IID", **arguments)
    env.reset(seed=0)
    solution = solve(env.known_problem(), "two-stage")
    assert env.step(env.encode(solution.theta, solution.W))[1] == pytest.approx(solution.wsr, rel=1e-3)


def test_compact_labels_ignore_free_phases_and_scales():
    env = make("IID")
    env.reset(seed=0)
    solution = solve(env.known_problem())
    turned = env.encode(solution.theta * np.exp(0.7j), 3 * solution.W * np.exp(1j * np.arange(4)))
    assert np.allclose(turned, env.encode(solution.theta, solution.W), atol=1e-6)


def test_ten_thousand_residual_steps_leave_no_drift():
    env, rng = make("Mobile", action_mode="residual", episode_length=10_000), np.random.default_rng(0)
    env.reset(seed=0)
    for _ in range(10_000):
        env.step(0.01 * rng.standard_normal(env.action_space.shape))
    assert_feasible(env.true_problem(), *env.configuration)


def test_features_are_the_gram_matrices_and_do_not_grow_with_the_surface():
    env = make("IID", num_elements=64)
    assert env.observation_space == make("IID").observation_space
    observation, _ = env.reset(seed=0)
    p, parts = env.known_problem(), env.observation_layout
    H, E = p.H / np.sqrt(1e-3 * 50**-2.2), p.E / np.sqrt(1e-3 / 25_000)
    for name, gram in (("gram_H", H.conj().T @ H / 64), ("gram_E", E.conj().T @ E / 64)):
        assert np.allclose(observation[parts[name]].reshape(4, 4), gram.real + gram.imag, atol=1e-6)
    assert np.allclose(observation[parts["cross"]].view(np.complex64).reshape(4, 4), H.T @ E / 64, atol=1e-6)


@pytest.mark.parametrize("observation_mode", ["features", "channels"])
def test_observations_are_of_order_one(observation_mode):
    env = make("Stale", observation_mode=observation_mode, direct_link=True, group_size=8, tx_power_dbm=0)
    observations = np.array([env.reset(seed=seed)[0] for seed in range(30)])
    for name, part in env.observation_layout.items():
        assert 0.1 < np.sqrt(np.mean(observations[:, part] ** 2)) < 3, name


def test_knowledge_is_late_and_has_the_stated_error():
    env = make("Stale", csi_delay_slots=2, csi_error_db=-20)
    env.reset(seed=0)
    true, known = [], []
    for _ in range(60):
        true.append(env.true_problem().H), known.append(env.known_problem().H)
        env.step(env.action_space.sample())
    error = np.linalg.norm(np.array(known[2:]) - true[:-2]) / np.linalg.norm(true[:-2])
    assert 20 * np.log10(error) == pytest.approx(-20, abs=0.3)


@pytest.mark.parametrize(("action_mode", "observation_mode"), MODES)
def test_nothing_but_the_reward_depends_on_the_true_channels(action_mode, observation_mode):
    """The twin's present channels are replaced by others, as if the last slot had faded differently."""
    env = make("Stale", action_mode=action_mode, observation_mode=observation_mode, direct_link=True)
    env.reset(seed=0)
    twin, action = copy.deepcopy(env), env.action_space.sample()
    honest = twin._simulator.world.step

    def different():
        links = honest()
        return links._replace(H=links.H[:, ::-1].copy(), G=1j * links.G[:, ::-1].copy())

    twin._simulator.world.step = different
    observation = env.step(action)[0]
    assert np.array_equal(twin.step(action)[0], observation)
    assert not np.allclose(twin.true_problem().H, env.true_problem().H)
    for policy in (OraclePolicy, PredictivePolicy):
        assert np.array_equal(policy(twin).predict(observation)[0], policy(env).predict(observation)[0])
    assert env.step(action)[1] != twin.step(action)[1]
    assert all(np.array_equal(*pair) for pair in zip(env.configuration, twin.configuration))


def test_taps_extrapolate_the_estimates():
    env = make("Stale")
    env.reset(seed=0)
    older = env.known_problem().H
    env.step(np.zeros(52))
    p, action = env.known_problem(), np.zeros(52)
    action[env.action_layout["taps"]] = np.tile([1 / 3, 0, 0], 4)
    env.step(action)
    predicted = Problem(2 * p.H - older, p.E, p.power, noise=p.noise)
    assert np.allclose(env.configuration[0], solve(predicted, "two-stage").theta, atol=1e-8)


def test_fair_weights_and_reward_follow_the_average_rates():
    env = make("Fair")
    env.reset(seed=0)
    averages, total = np.ones(8), 0.0
    for _ in range(30):
        observation, reward, _, _, info = env.step(env.action_space.sample())
        averages, total = 0.95 * averages + 0.05 * info["rates"], total + reward
    assert total == pytest.approx(np.log(averages).sum())
    weights = 1 / averages / np.mean(1 / averages)
    assert observation[env.observation_layout["weights"]] == pytest.approx(weights)
    assert env.known_problem().weights == pytest.approx(weights)


def test_random_weights_last_an_episode():
    env = make("Mobile", weights="random")
    env.reset(seed=0)
    weights = env.known_problem().weights
    env.step(env.action_space.sample())
    assert np.array_equal(env.known_problem().weights, weights) and weights.mean() == pytest.approx(1)
    env.reset()
    assert not np.allclose(env.known_problem().weights, weights)
