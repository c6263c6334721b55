"""What a user needs who brings an agent from a library."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.vec_env import VecNormalize

from bdris_agents import SB3VecEnv, ScoreCallback, evaluate, record_score, train

ID, SHORT = "BDRIS-Mobile-v0", {"episode_length": 3}
VALIDATION = 2_000_000_000


def new_model(algorithm):
    envs = VecNormalize(SB3VecEnv(gym.make_vec(ID, 4, **SHORT)))
    options = {"n_steps": 4} if algorithm is PPO else {"learning_starts": 8, "buffer_size": 100}
    return algorithm("MlpPolicy", envs, batch_size=16, seed=0, policy_kwargs={"net_arch": [8]}, **options)


@pytest.mark.parametrize("algorithm", [PPO, SAC])
def test_the_callback_draws_our_curve_and_leaves_the_training_alone(algorithm):
    callback = ScoreCallback(ID, "own", every=20, episodes=2, arguments=SHORT)
    watched, alone = new_model(algorithm).learn(48, callback), new_model(algorithm).learn(48)
    assert all(map(torch.equal, watched.policy.parameters(), alone.policy.parameters()))
    stored = json.loads(Path("own/learning_curve.json").read_text())
    assert stored == json.loads(json.dumps(callback.record)) and Path("own/learning_curve.png").is_file()
    assert [point["step"] for point in stored["curve"]] == [0, 20, 40, 48]
    assert (
        stored["curve"][-1]["score_mean"]
        == evaluate(ID, watched, 2, VALIDATION, arguments=SHORT)["score_mean"]
    )
    settings = {"evaluations": 1, "validation_episodes": 2, "num_envs": 2, "batch_size": 8}
    assert (
        stored["references"]
        == train(ID, "ppo", "ours", steps=8, arguments=SHORT, settings=settings)["references"]
    )
    watched.learn(16, callback, reset_num_timesteps=False)
    assert [point["step"] for point in callback.record["curve"]][3:] == [48, 60, 64]


def test_the_callback_warns_of_another_task():
    with pytest.warns(UserWarning, match="tx_power_dbm was 20.0, now 30.0"):
        new_model(PPO).learn(1, ScoreCallback(ID, "own", episodes=1, arguments=SHORT | {"tx_power_dbm": 30}))


def test_the_plain_function_keeps_a_curve_whole():
    def record(step, **changes):
        return record_score(
            ID, lambda observation: np.zeros(40), step, "own", episodes=1, arguments=SHORT | changes
        )

    record(0)
    curve = record(10)
    assert curve["curve"][1]["score_mean"] == curve["references"]["zero"]["score_mean"]
    before = Path("own/learning_curve.json").read_bytes()
    with pytest.raises(FileExistsError, match="reached step 10, past 5"):
        record(5)
    with pytest.raises(FileExistsError, match="direct_link was false, now true"):
        record(20, direct_link=True)
    assert Path("own/learning_curve.json").read_bytes() == before
    Path("own/learning_curve.json").unlink()
    with pytest.raises(FileExistsError, match="curve of another run"):
        record(20)


@pytest.mark.parametrize(
    ("task", "arguments", "advice"),
    [
        ("Mobile", {"action_mode": "matrix"}, "action_mode='matrix'"),
        ("Mobile", {"num_users": 6}, "num_users=6"),
        ("Mobile", {"direct_link": True}, "direct_link=True"),
        ("Traffic", {}, "on BDRIS-Traffic-v0"),
    ],
)
def test_a_model_that_does_not_fit_is_told_both_shapes_and_the_likely_argument(task, arguments, advice):
    env = gym.make(f"BDRIS-{task}-v0", **arguments)
    model = PPO("MlpPolicy", env, policy_kwargs={"net_arch": [2]})
    model.save("model.zip")
    for policy in (model, "model.zip"):
        with pytest.raises(ValueError) as error:
            evaluate(ID, policy, 1)
        shapes = env.observation_space.shape, env.action_space.shape, (68,), (40,)
        assert all(str(each) in str(error.value) for each in (*shapes, advice))


def test_the_help_has_the_defaults_and_leads_to_the_keys(bdris):
    text = " ".join(bdris("train", "--help").out.split())
    assert "clip_range PPO's clip 0.2 (ppo)" in text and "`bdris arguments ID` lists the keys" in text
    lines = bdris("arguments", "BDRIS-Fixed-v0").out.splitlines()
    assert {"channel_seed=0", "action_mode=matrix", "speed_mps=0.0,0.0", "bits=none"} <= set(lines)
    # What it prints can be typed again.
    typed = [word for line in lines for word in ("--set", line)]
    assert bdris("arguments", "BDRIS-IID-v0", *typed).out.splitlines() == lines
    assert bdris("arguments", "BDRIS-Fixed-v0", "--algo", "ddpg", "--json")["critic_width"] == 256


def test_ddpg_learns_a_small_fixed_channel():
    arguments = {"num_elements": 4, "num_antennas": 2, "num_users": 1, "episode_length": 4}
    settings = {"evaluations": 1, "num_envs": 32, "actor_learning_rate": 1e-3, "batch_size": 64}
    run = train("BDRIS-Fixed-v0", "ddpg", "run", steps=12_000, arguments=arguments, settings=settings)
    assert run["curve"][-1]["score_mean"] > 0.8 * run["references"]["best"]["score_mean"]
    loaded = evaluate("BDRIS-Fixed-v0", "run", 1, arguments=arguments)["score_mean"]
    assert loaded == pytest.approx(run["curve"][-1]["score_mean"])
