"""The algorithm `value`."""

import copy
import json
import warnings
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch

from bdris_agents import evaluate, load_policy, train
from bdris_agents._networks import queue_features
from bdris_env._experts import situation_in
from support import make

TRAFFIC, BRIEF = "BDRIS-Traffic-v0", {"evaluations": 1, "validation_episodes": 1}


def test_it_learns_what_a_waiting_packet_is_worth():
    """One user sends just over half a packet a slot, so the next slot decides its packet's fate."""
    np.savez("still.npz", H=np.ones((5, 3, 1), complex), E=np.ones((5, 3, 2), complex))
    arguments = {"num_elements": 3, "num_antennas": 2, "num_users": 1, "channel_file": "still.npz"}
    arguments |= {"tx_power_dbm": 0, "noise_dbm": 0, "packet_size": np.log2(19) / 0.51}
    arguments |= {"deadline_slots": 2, "arrival_rate": 0.3}
    settings = BRIEF | {"num_envs": 32, "width": 16, "gamma": 0, "batch_size": 32, "learning_rate": 1e-2}
    train(TRAFFIC, "value", "run", steps=3000, arguments=arguments, settings=settings)
    env = make("Traffic", **arguments)
    policy = load_policy("run", env)
    policy.predict(env.reset(seed=0)[0])
    queues = np.array([[[0.0, 0]], [[0.49, 0]], [[0.98, 0]]])
    with torch.no_grad():
        empty, in_time, too_late = policy.network(queue_features(situation_in(policy, env.worlds[0]), queues))
    assert in_time - empty == pytest.approx(1, abs=0.15) and too_late - empty == pytest.approx(-1, abs=0.15)


def test_the_shipped_agent_delivers_more_than_index():
    agent, rule = (evaluate(TRAFFIC, name, 3, 0)["score_mean"] for name in ("pretrained", "index"))
    assert agent > rule + 0.01


def test_it_decides_without_the_truth():
    env = make("Traffic", csi_error_db=-10, arrival_rate=0.4)
    env.reset(seed=0)
    observation = [env.step(np.zeros(8))[0] for _ in range(4)][-1]
    blind = copy.deepcopy(env)
    blind._simulator.truth = blind._simulator.world = blind._simulator.scorekeeper = None
    seeing, unseeing = (load_policy("pretrained", each, allow_mismatch=True) for each in (env, blind))
    assert np.array_equal(seeing.predict(observation)[0], unseeing.predict(observation)[0])


def test_it_trains_resumes_and_plays_with_other_features():
    arguments = {
        "num_elements": 4,
        "num_antennas": 2,
        "num_users": 3,
        "episode_length": 4,
        "arrival_rate": 0.6,
    }
    arguments |= {"tracking": True, "pilot_share": 0.2, "weights": [1, 0, 3], "action_mode": "compact"}
    for steps in (8, 16):
        curve = train(
            TRAFFIC, "value", "run", steps=steps, arguments=arguments, settings=BRIEF | {"num_envs": 2}
        )
    assert [point["step"] for point in curve["curve"]] == [0, 8, 16]
    assert json.loads(Path("run/run.json").read_text())["algo"] == "value"
    env = gym.make_vec(TRAFFIC, 2, **arguments)
    assert load_policy("run", env).predict(env.reset(seed=0)[0])[0] in env.action_space


def test_it_needs_queues():
    with pytest.raises(ValueError, match="needs traffic=True"):
        train("BDRIS-Mobile-v0", "value", "run")
    with pytest.raises(ValueError, match="needs traffic=True"):
        load_policy("pretrained", make("Traffic", traffic=False), allow_mismatch=True)


def test_the_shipped_agent_still_serves_programs_that_bring_observations_from_elsewhere():
    env, other = (gym.make(TRAFFIC, episode_length=20) for _ in range(2))
    policy, observations = (
        load_policy("pretrained", env),
        np.array([other.reset(seed=s)[0] for s in range(3)]),
    )
    with pytest.warns(UserWarning, match="a weaker agent acts on it"):
        actions = policy.predict(observations)[0]
    assert actions.shape == (3, 8) and actions.any()
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        own = policy.predict(env.reset(seed=2)[0])[0]
        by_object, by_name = (
            evaluate(TRAFFIC, each, 1, arguments={"episode_length": 20}) for each in (policy, "pretrained")
        )
    assert not np.allclose(own, actions[2]) and by_object["wsr"] == by_name["wsr"]
