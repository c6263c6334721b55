import copy
import pickle
import tracemalloc

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import wrappers
from scipy.special import j0
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.monitor import Monitor
from stable_baselines3.common.vec_env import DummyVecEnv, VecFrameStack

from bdris_env import OraclePolicy, PredictivePolicy, RulePolicy
from bdris_env._experts import PredictedView
from bdris_env._experts import planning as _planning
from bdris_env._parts import within_tap_range
from bdris_env._parts.history import prediction
from bdris_solvers import solve
from support import METHODS, MODES, make


def play(env, policy, seeds):
    """Mean WSR of the policy, and of FP-PSLA started cold on the known problems, with its iterations."""
    rows = []
    for seed in seeds:
        observation, truncated = env.reset(seed=seed)[0], False
        while not truncated:
            cold = solve(env.known_problem())
            observation, _, _, truncated, info = env.step(policy.predict(observation)[0])
            rows.append((info["wsr"], cold.wsr, cold.iterations))
    return np.mean(rows, axis=0)


@pytest.mark.parametrize(
    ("task", "arguments", "episodes"),
    [
        ("Mobile", {}, 3),
        ("Mobile", {"action_mode": "residual"}, 1),
        ("Mobile", {"action_mode": "matrix"}, 1),
        ("Mobile", {"tx_power_dbm": 0, "episode_length": 40}, 1),
        ("Mobile", {"group_size": 1, "episode_length": 30}, 1),
        ("Fair", {"episode_length": 15}, 1),
        ("IID", {"episode_length": 20}, 1),
        ("Paper", {"episode_length": 2}, 1),
    ],
)
def test_the_oracle_loses_no_rate_against_cold_starts(task, arguments, episodes):
    env = make(task, **arguments)
    reward, cold, _ = play(env, OraclePolicy(env), range(episodes))
    assert reward >= 0.995 * cold


def test_warm_starts_save_iterations(monkeypatch):
    solutions, solve_warm = [], _planning.solve_warm
    monkeypatch.setattr(
        _planning, "solve_warm", lambda *given: solutions.extend(solve_warm(*given)) or solutions[-1:]
    )
    env = make("Mobile", episode_length=50)
    cold_iterations = play(env, OraclePolicy(env), range(2))[2]
    assert len(solutions) > 60
    assert np.mean([solution.iterations for solution in solutions]) < 0.7 * cold_iterations


@pytest.mark.parametrize("method", METHODS)
def test_every_method_is_an_oracle(method):
    env = make("Mobile", episode_length=3)
    reward, cold, _ = play(env, OraclePolicy(env, method=method), [0])
    assert reward > (0.85 if method in ("two-stage", "manifold") else 0.98) * cold


@pytest.mark.parametrize("policy", [OraclePolicy, PredictivePolicy, lambda env: RulePolicy(env, "index")])
def test_a_policy_can_be_sent_to_another_process(policy):
    env = make("Stale", traffic=True)
    observation, expert = env.reset(seed=0)[0], policy(env)
    twin = pickle.loads(pickle.dumps(expert))
    assert np.array_equal(twin.predict(observation)[0], expert.predict(observation)[0])


def test_asking_changes_nothing():
    env = make("Mobile", action_mode="residual")
    oracle, (observation, _) = OraclePolicy(env), env.reset(seed=0)
    observation = env.step(oracle.predict(observation)[0])[0]
    before = pickle.dumps(env)
    assert np.array_equal(oracle.predict(observation)[0], oracle.predict(observation)[0])
    assert pickle.dumps(env) == before


def test_sb3_evaluates_the_oracle():
    env = Monitor(gym.make("BDRIS-Mobile-v0", episode_length=5))
    env.reset(seed=0)
    assert 6 * 5 < evaluate_policy(OraclePolicy(env), env, n_eval_episodes=2)[0] < 12 * 5


def test_on_stale_channels_prediction_beats_the_oracle_and_the_genie_beats_both():
    env, matrix = make("Stale", episode_length=12), make("Stale", episode_length=12, action_mode="matrix")
    with pytest.warns(UserWarning, match="for the full genie"):
        limited = OraclePolicy(env, genie=True)
    cases = (env, OraclePolicy(env)), (env, PredictivePolicy(env)), (env, limited)
    stale, predictive, fitted = (play(*case, range(2))[0] for case in cases)
    genie = play(matrix, OraclePolicy(matrix, genie=True), range(2))[0]
    assert 14 < stale < 21 and 1.2 * stale < min(predictive, fitted) and max(predictive, fitted) < genie < 29


@pytest.mark.parametrize("action_mode", ["compact", "residual", "matrix"])
def test_labels_move_little_when_the_channels_do(action_mode):
    env, rng, changes = make("IID", action_mode=action_mode), np.random.default_rng(0), []
    for seed in range(12):
        observation, _ = env.reset(seed=seed)
        label = OraclePolicy(env).predict(observation)[0]
        env._simulator.station.known.H[...] *= 1 + 1e-6 * rng.standard_normal((16, 4))
        changes.append(np.abs(OraclePolicy(env).predict(observation)[0] - label).max())
    assert 0 < np.median(changes) < 1e-4


def test_policies_refuse_what_they_cannot_serve():
    with pytest.raises(ValueError, match="csi_history"):
        PredictivePolicy(make("Mobile"))
    with pytest.raises(ValueError, match="no BD-RIS environment"):
        OraclePolicy(gym.make("CartPole-v1"))
    with pytest.raises(ValueError, match="made for 1 environments"):
        OraclePolicy(make("IID")).predict(np.zeros((2, 68)))


@pytest.mark.parametrize("action_mode", sorted({mode for mode, _ in MODES}))
@pytest.mark.parametrize("method", ["fp-psla", "two-stage", "manifold"])
@pytest.mark.parametrize("arguments", [{"direct_link": True, "tx_power_dbm": 30}, {"tx_power_dbm": 70}])
def test_the_oracle_never_earns_less_than_the_zero_action(action_mode, method, arguments):
    env = make("Mobile", action_mode=action_mode, **arguments)
    oracle, (observation, _) = OraclePolicy(env, method), env.reset(seed=0)
    for _ in range(3):
        zero = copy.deepcopy(env).step(np.zeros(env.action_space.shape))[1]
        observation, reward, *_ = env.step(oracle.predict(observation)[0])
        assert reward >= zero * (1 - 1e-6)


def test_the_oracle_is_algorithm_1_wherever_that_beats_the_zero_action():
    env, lost = make("IID", direct_link=True, tx_power_dbm=22, action_mode="matrix"), []
    for seed in range(12):
        observation, _ = env.reset(seed=seed)
        bare, zero = solve(env.known_problem()).wsr, copy.deepcopy(env).step(np.zeros(304))[1]
        reward = env.step(OraclePolicy(env).predict(observation)[0])[1]
        assert reward > zero if bare < zero else reward == pytest.approx(bare, rel=1e-5)
        lost.append(bare < zero)
    assert any(lost) and not all(lost)


def as_dict(env):
    space = gym.spaces.Dict({"state": env.observation_space})
    return wrappers.TransformObservation(env, lambda observation: {"state": observation}, space)


@pytest.mark.parametrize(
    "wrap",
    [
        lambda env: wrappers.RescaleAction(env, np.float32(0), np.float32(1)),
        lambda env: wrappers.ClipAction(
            wrappers.RescaleAction(wrappers.RescaleAction(env, np.float32(2), np.float32(5)), -4, 4)
        ),
        lambda env: wrappers.FrameStackObservation(env, 3),
        lambda env: wrappers.FrameStackObservation(env, 1),
        as_dict,
    ],
)
def test_the_oracle_earns_the_same_through_wrappers(wrap):
    rewards = []
    for env in (gym.make("BDRIS-IID-v0"), wrap(gym.make("BDRIS-IID-v0"))):
        action = OraclePolicy(env).predict(env.reset(seed=0)[0])[0]
        assert action.shape == (40,)
        rewards.append(env.step(action)[1])
    assert rewards[1] == pytest.approx(rewards[0], rel=1e-5)


def test_the_oracle_earns_the_same_through_vector_wrappers():
    def stacked():
        env = wrappers.RescaleAction(gym.make("BDRIS-IID-v0"), np.float32(0), np.float32(1))
        return wrappers.FrameStackObservation(env, 2)

    plain = gym.make_vec("BDRIS-IID-v0", 2)
    expected = plain.step(OraclePolicy(plain).predict(plain.reset(seed=0)[0])[0])[1]
    rescaled = wrappers.vector.RescaleAction(gym.make_vec("BDRIS-IID-v0", 2), np.float32(0), np.float32(9))
    for env in (rescaled, gym.vector.SyncVectorEnv([stacked] * 2)):
        assert env.step(OraclePolicy(env).predict(env.reset(seed=0)[0])[0])[1] == pytest.approx(
            expected, 1e-5
        )
    sb3 = VecFrameStack(DummyVecEnv([stacked] * 2), 2)
    sb3.seed(0)
    assert sb3.step(OraclePolicy(sb3).predict(sb3.reset())[0])[1] == pytest.approx(expected, rel=1e-5)


def test_a_wrapper_that_cannot_be_undone_is_refused_by_name():
    env = gym.make("BDRIS-IID-v0")
    with pytest.raises(ValueError, match="TransformAction changes actions"):
        OraclePolicy(wrappers.TransformAction(env, lambda action: action / 2, env.action_space))


def test_a_wrapper_with_a_step_of_its_own_is_named():
    class Doubling(gym.Wrapper):
        def step(self, action):
            return self.env.step(2 * action)

    with pytest.warns(UserWarning, match="Doubling has a step of its own"):
        OraclePolicy(Doubling(gym.make("BDRIS-IID-v0")))


def test_the_predictor_is_the_plain_likelihood_fit_in_little_memory():
    env = make("Stale", csi_history=12, num_users=30)
    env.reset(seed=0)
    estimates, ages = env.worlds[0].estimates, np.arange(12)
    grid = [
        (2 * np.pi * shift, error)
        for shift in prediction._DOPPLER_TIMES_SLOT
        for error in prediction._ERROR_POWERS
    ]
    covariances = np.array([j0(shift * (ages[:, None] - ages)) + error * np.eye(12) for shift, error in grid])
    taps = prediction.WienerPredictor(env.config).fit(estimates[None])[0]
    for user in (0, 29):
        series = estimates[..., user]
        misfits = (series.conj() * np.linalg.solve(covariances, series)).sum(axis=(1, 2)).real
        best = np.argmin(12 * np.log(misfits) + np.linalg.slogdet(covariances)[1])
        weights = np.linalg.solve(covariances[best], j0(grid[best][0] * (ages + 1)))
        assert taps[user] == pytest.approx(
            within_tap_range(np.cumsum(weights)[:-1] / weights.sum() - 1), abs=1e-6
        )

    env = make("Stale", csi_history=64)
    env.reset(seed=0)
    tracemalloc.start()
    PredictedView(env.config)(env.worlds)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 25e6
