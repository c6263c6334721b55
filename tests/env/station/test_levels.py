"""The `MultiDiscrete` action."""

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env
from scipy.optimize import minimize
from stable_baselines3 import PPO
from stable_baselines3.common import env_checker

import bdris_agents
from bdris_env import OraclePolicy, RulePolicy
from bdris_solvers import solve
from support import make, plain_rates

LEVELS = {"action_mode": "levels", "bits": 2, "topology": "tree", "num_elements": 6, "episode_length": 3}
CASES = {
    "tree": {},
    "varactors, more users than antennas": {"component": "varactor", "carrier_ghz": 2.4, "num_antennas": 2},
    "coupled groups": {"group_size": 3, "coupling": "dipoles", "direct_link": True, "weights": [1, 2, 0, 1]},
    "sectors at a high power": {"sectors": "hybrid", "bits": 1, "open_level": True, "tx_power_dbm": 50},
    "max-min": {"objective": "max-min"},
    "energy": {"objective": "energy-efficiency"},
    "minimum rates": {"min_rate_bps_hz": 0.3, "tx_power_dbm": 35},
}


@pytest.mark.filterwarnings("ignore")
def test_it_passes_both_checkers():
    env = make("Fixed", **LEVELS)
    assert env.action_space == gym.spaces.MultiDiscrete([4] * 11)
    check_env(env, skip_render_check=True)
    env_checker.check_env(env)


@pytest.mark.parametrize("case", CASES)
def test_each_entry_sets_a_level_and_the_action_can_say_the_answer_of_best(case):
    env = make("Mobile", **LEVELS | CASES[case])
    env.reset(seed=1)
    env.action_space.seed(0)
    problem, action = env.true_problem(), env.action_space.sample()
    info, (theta, W) = env.step(action)[4], env.configuration
    assert theta == pytest.approx(problem.scattering_matrix(problem.component_levels[action]), abs=1e-6)
    assert np.linalg.norm(W) ** 2 <= problem.power * (1 + 1e-9)
    if problem.sectors is None and problem.surface.coupling is None:
        assert info["rates"] == pytest.approx(plain_rates(problem, theta, W))
    best = solve(env.true_problem(), "best")
    label = env.encode(best.theta, best.W)
    assert label in env.action_space and label.dtype == env.action_space.dtype
    _, reward, _, _, info = env.step(label)
    assert reward == pytest.approx(best.value, rel=2e-3) and not info.get("cost")


def test_the_precoder_is_as_good_as_a_plain_optimiser_finds():
    env, rng = (
        make("Mobile", **LEVELS, num_antennas=2, num_users=3, weights=[1, 2, 1]),
        np.random.default_rng(0),
    )
    env.reset(seed=0)
    problem, reward = env.true_problem(), env.step(rng.integers(4, size=11))[1]

    def loss(reals):
        W = reals.view(complex).reshape(2, 3)
        return -problem.weights @ plain_rates(problem, env.configuration[0], 10 * W / np.linalg.norm(W))

    assert reward > 0.999 * max(-minimize(loss, rng.normal(size=12)).fun for _ in range(4))


@pytest.mark.parametrize("task", ["Stale-v0", "Tracking-v1", "Traffic-v0", "Fair-v0"])
def test_a_batch_is_its_single_environments_with_the_oracle_too(task):
    envs, env = gym.make_vec(f"BDRIS-{task}", 2, **LEVELS), gym.make(f"BDRIS-{task}", **LEVELS)
    (observations, _), (observation, _) = envs.reset(seed=0), env.reset(seed=1)
    for _ in range(2):
        actions = OraclePolicy(envs, "riemannian").predict(observations)[0]
        assert actions in envs.action_space
        assert np.array_equal(actions[1], OraclePolicy(env, "riemannian").predict(observation)[0])
        (observations, rewards, *_), (observation, reward, *_) = envs.step(actions), env.step(actions[1])
        assert np.array_equal(observations[1], observation) and rewards[1] == reward


def test_a_rule_acts_through_it():
    env = make("Traffic", **LEVELS, arrival_rate=1.0)
    assert RulePolicy(env, "index").predict(env.reset(seed=0)[0])[0] in env.action_space


@pytest.mark.parametrize(
    ("entry", "cause"), [(4, "0 to 3, unlike 4"), (-1, "unlike -1"), (0.5, "unlike 0.5")]
)
def test_what_is_no_level_is_refused_and_changes_nothing(entry, cause):
    env = make("Mobile", **LEVELS)
    env.reset(seed=0)
    with pytest.raises(ValueError, match=cause):
        env.step([entry] + [0] * 10)
    assert env.worlds[0].slot == (1, 0)


def test_what_cannot_have_levels_is_refused():
    with pytest.raises(ValueError, match="'levels' needs bits"):
        make("Mobile", action_mode="levels")
    with pytest.raises(ValueError, match=r"ddpg needs an action of real numbers.*levels"):
        bdris_agents.train("BDRIS-Fixed-v0", "ddpg", "run", arguments=LEVELS)


def test_a_dataset_replays_and_is_cloned_and_fine_tuned():
    dataset = bdris_agents.collect("BDRIS-Fixed-v0", 2, "levels", method="best", noise=0.4, arguments=LEVELS)
    env, episode = dataset.recover_environment(), dataset[1]
    env.reset(seed=1)
    assert [env.step(action)[1] for action in episode.actions] == episode.rewards.tolist()
    labels = episode.infos["expert_action"]
    assert labels.dtype == episode.actions.dtype == np.int64 and (episode.actions != labels[:-1]).any()
    bdris_agents.export_transitions("levels", "levels.npz")
    assert np.array_equal(np.load("levels.npz")["actions"][3:], episode.actions)

    options = {"arguments": LEVELS, "settings": {"evaluations": 1}}
    cloned = bdris_agents.train("BDRIS-Fixed-v0", "bc", "clone", steps=100, dataset="levels", **options)
    tuned = bdris_agents.train("BDRIS-Fixed-v0", "ppo", "tuned", steps=2, init="clone", **options)
    assert tuned["curve"][0]["score_mean"] > 0.95 * cloned["references"]["best"]["score_mean"]


def test_stock_ppo_learns_it_on_a_fixed_channel():
    arguments = {"action_mode": "levels", "bits": 1, "group_size": 1, "num_elements": 8, "episode_length": 4}
    envs = bdris_agents.SB3VecEnv(gym.make_vec("BDRIS-Fixed-v0", 32, **arguments))
    model = PPO("MlpPolicy", envs, 3e-3, n_steps=8, batch_size=128, n_epochs=3, gamma=0, seed=0).learn(4000)
    table = bdris_agents.benchmark("BDRIS-Fixed-v0", [model, "random", "zero"], 3, arguments=arguments)
    learned, *others = (row["ratio_to_best"] for row in table["rows"][:3])
    assert learned > 0.9 and learned > max(others) + 0.15
