"""`channel_seed` gives every episode the same channels."""

from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from bdris_agents import benchmark, load_policy, train
from bdris_agents._jobs import Scenario
from support import gaussian, make


def channels(env, seed, slots=3):
    env.reset(seed=seed)
    series = []
    for _ in range(slots):
        problem = env.true_problem()
        series.append(np.concatenate([problem.H, problem.E, problem.G], axis=None))
        env.step(np.zeros(env.action_space.shape))
    return np.array(series)


@pytest.mark.parametrize("task", ["IID", "Stale", "Traffic", "Hybrid"])
def test_every_episode_has_the_channels_of_that_seed(task):
    fixed, usual = make(task, direct_link=True, channel_seed=7), channels(make(task, direct_link=True), 7)
    assert all(np.array_equal(channels(fixed, seed), usual) for seed in (0, 1, None))
    assert not np.allclose(usual[0], usual[2], rtol=1e-4, atol=0)


def test_the_fixed_task_stands_still_in_every_world():
    envs = gym.make_vec("BDRIS-Fixed-v0", 3, episode_length=2)
    envs.reset(seed=5)
    first = envs.worlds[0].true_problem().H
    for _ in range(5):
        envs.step(envs.action_space.sample())
        assert all(np.array_equal(world.true_problem().H, first) for world in envs.worlds)
    other = make("Fixed", channel_seed=1)
    other.reset(seed=5)
    assert not np.allclose(other.true_problem().H, first, rtol=0.1, atol=0)
    assert other.config.action_mode == "matrix" and other.config.sizes == (16, 4, 4)


def test_errors_weights_and_packets_still_follow_the_episodes_seed():
    env, seen = make("Stale", channel_seed=0, weights="random", traffic=True, arrival_rate=1.0), []
    for seed in (1, 2):
        env.reset(seed=seed)
        seen.append(env.known_problem())
    assert not np.array_equal(seen[0].H, seen[1].H) and not np.allclose(seen[0].weights, seen[1].weights)


def test_a_file_is_not_split_between_training_and_scoring():
    rng = np.random.default_rng(0)
    np.savez("draws.npz", H=gaussian(rng, 20, 6, 2), E=gaussian(rng, 20, 6, 3))
    arguments, seen = {"channel_file": "draws.npz", "channel_seed": 3, "noise_dbm": 10}, []
    for seed, split in enumerate(("train", "eval")):
        env = Scenario.of("BDRIS-IID-v0", arguments, split).make()
        env.reset(seed=seed)
        seen.append(env.true_problem().H)
    assert np.array_equal(*seen)


@pytest.mark.parametrize("seed", [-1, 1.5, "one", True])
def test_a_seed_is_a_whole_number(seed):
    with pytest.raises(ValueError, match="channel_seed must be an integer"):
        make("IID", channel_seed=seed)


def test_tables_say_that_the_channels_are_shared(bdris):
    options = ["BDRIS-Fixed-v0", "--policy", "zero", "--episodes", 2, "--set", "episode_length=2"]
    table = bdris("benchmark", *options, "--set", "channel_seed=4").out
    assert "same channels (channel_seed=4), so training and scoring share" in table
    assert "independent" not in table
    assert "(channel_seed=1, 2)" in bdris("sweep", *options, "--vary", "channel_seed=1,2", "--out", "out").out
    assert r"(channel\_seed=1, 2)" in Path("out/sweep.tex").read_text(encoding="utf-8")


def test_an_agent_for_all_channels_may_play_on_one_but_not_the_reverse():
    short = {"episode_length": 2}
    table = benchmark("BDRIS-Mobile-v0", ["pretrained"], 1, arguments=short | {"channel_seed": 1})
    assert table["rows"][0]["outside_range"] == []
    train("BDRIS-Fixed-v0", "ddpg", "run", steps=256, arguments=short, settings={"evaluations": 1})
    with pytest.raises(ValueError, match="channel_seed was 0, now 1"):
        load_policy("run", make("Fixed", channel_seed=1))
