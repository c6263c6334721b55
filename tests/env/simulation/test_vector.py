import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import data_equivalence
from gymnasium.wrappers import vector
from stable_baselines3 import PPO
from stable_baselines3.common.env_util import make_vec_env
from stable_baselines3.common.evaluation import evaluate_policy
from stable_baselines3.common.vec_env import VecMonitor

from bdris_agents import SB3VecEnv
from bdris_env import BDRISVectorEnv, OraclePolicy


@pytest.mark.parametrize(
    ("task", "arguments"),
    [
        ("IID", {"weights": "random", "action_mode": "matrix"}),
        ("Mobile", {"slot_ms": 4000}),
        ("Stale", {"direct_link": True, "mobility": "gauss-markov"}),
        ("Fair", {"observation_mode": "channels", "group_size": 4}),
        ("Tracking", {"filter_order": 2, "noise_dbm": [-110, -100, -120, -110], "direct_link": True}),
        ("Traffic", {"weights": "random", "burstiness": 0.5, "packet_size": 2}),
    ],
)
def test_each_member_is_the_single_environment_with_its_seed(task, arguments):
    native, singles = (
        gym.make_vec(f"BDRIS-{task}-v0", 3, mode, episode_length=4, **arguments) for mode in (None, "sync")
    )
    assert isinstance(native, BDRISVectorEnv)
    assert np.array_equal(native.reset(seed=7)[0], singles.reset(seed=7)[0])
    for _ in range(11):
        actions = native.action_space.sample()
        (*ours, info), (*theirs, their_info) = native.step(actions), singles.step(actions)
        assert info.keys() == their_info.keys()
        for found, expected in zip([*ours, *info.values()], [*theirs, *map(their_info.get, info)]):
            assert found.dtype == expected.dtype and np.allclose(found, expected, rtol=1e-6, atol=1e-9)


@pytest.mark.filterwarnings("error", "ignore:.*Mobile-v0 is out of date")
def test_gymnasiums_vector_wrappers():
    env = gym.make_vec("BDRIS-Mobile-v0", 2, episode_length=3)
    for wrapper in (vector.RecordEpisodeStatistics, vector.NormalizeObservation, vector.NormalizeReward):
        env = wrapper(env)
    env = vector.ClipAction(env)
    env.reset(seed=0)
    infos = [env.step(np.zeros((2, 40), np.float32))[4] for _ in range(7)]
    assert infos[6]["episode"]["r"] == pytest.approx(sum(info["wsr"] for info in infos[4:]))
    assert list(infos[6]["episode"]["l"]) == [3, 3]
    # Apart, because in Gymnasium 1.1 this wrapper cannot read RecordEpisodeStatistics' own info.
    listed = vector.DictInfoToList(gym.make_vec("BDRIS-Mobile-v0", 2)).reset(seed=0)[1]
    assert [info["rates"].shape for info in listed] == [(4,), (4,)]


def test_the_sb3_adapter_matches_sb3s_own_vector_environment():
    ours = SB3VecEnv(gym.make_vec("BDRIS-Stale-v0", 2, episode_length=3))
    theirs = make_vec_env("BDRIS-Stale-v0", 2, env_kwargs={"episode_length": 3})
    ours.seed(4), theirs.seed(4)
    assert np.array_equal(ours.reset(), theirs.reset())
    for _ in range(7):
        actions = ours.env.action_space.sample()
        (*found, infos), (*expected, their_infos) = ours.step(actions), theirs.step(actions)
        assert all(np.allclose(a, b) for a, b in zip(found, expected))
        for key in ("TimeLimit.truncated", "terminal_observation", "wsr"):
            assert np.allclose(infos[1].get(key, -1), their_infos[1].get(key, -1))


def test_sb3_trains_on_it_and_the_oracle_acts_on_both():
    native = gym.make_vec("BDRIS-Mobile-v0", 2, episode_length=4)
    env = VecMonitor(SB3VecEnv(native))
    model = PPO("MlpPolicy", env, n_steps=8, batch_size=16, seed=0).learn(32)
    assert len(model.ep_info_buffer) == 8
    assert evaluate_policy(OraclePolicy(env), env, 2)[0] > 6 * 4

    observations, _ = native.reset(seed=0)
    single = gym.make("BDRIS-Mobile-v0")
    expected = OraclePolicy(single).predict(single.reset(seed=1)[0])[0]
    assert np.allclose(OraclePolicy(native).predict(observations)[0][1], expected, atol=1e-6)


def test_bad_input():
    env = gym.make_vec("BDRIS-IID-v0", 2)
    with pytest.raises(ValueError, match="one for each of 2"):
        env.reset(seed=[1, 2, 3])
    with pytest.raises(ValueError, match="no options"):
        env.reset(options={"reset_mask": np.array([True, False])})
    env.reset(seed=0)
    with pytest.raises(ValueError, match=r"shape \(2, 40\)"):
        env.step(np.zeros(40))


@pytest.mark.parametrize("limit", [2, 9])
def test_max_episode_steps_is_as_in_single_environments(limit):
    ends = []
    for mode in (None, "sync"):
        env = gym.make_vec("BDRIS-Mobile-v0", 2, mode, episode_length=4, max_episode_steps=limit)
        env.reset(seed=0)
        ends.append([np.append(*env.step(np.zeros((2, 40), np.float32))[1:4:2]) for _ in range(8)])
    assert np.allclose(*ends) and ends[0][min(limit, 4) - 1][-1]


def test_the_seed_is_kept_and_sb3_gets_its_reset_infos():
    env = gym.make_vec("BDRIS-IID-v0", 2, episode_length=1)
    env.reset(seed=5)
    assert env.np_random_seed == 5 and env.np_random.random() == np.random.default_rng(5).random()
    sb3 = SB3VecEnv(env)
    for advance in (sb3.reset, lambda: sb3.step(np.zeros((2, 40)))):
        sb3.reset_infos = []
        advance()
        assert [(info["wsr"], info["rates"].shape) for info in sb3.reset_infos] == [(0, (4,))] * 2


@pytest.mark.parametrize("mode", ["SameStep", "Disabled"])
def test_the_sb3_interface_is_the_same_in_every_autoreset_mode(mode):
    usual, other = (
        SB3VecEnv(gym.make_vec("BDRIS-Mobile-v0", 2, episode_length=2, autoreset_mode=each))
        for each in ("NextStep", mode)
    )
    for envs in (usual, other):
        envs.seed(0)
        envs.reset()
    for _ in range(5):
        actions = usual.env.action_space.sample()
        assert data_equivalence(usual.step(actions), other.step(actions), exact=True)
        assert data_equivalence(usual.reset_infos, other.reset_infos, exact=True)
