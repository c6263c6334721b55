"""The decoder on a circuit, with its estimate of the gradient."""

import gymnasium as gym
import numpy as np
import pytest
import torch

from bdris_agents import evaluate, load_policy, train
from bdris_agents._networks import KnownSlot, true_outcome
from bdris_env._simulation import station_of
from support import make

CASES = {
    "the preset": {},
    "a direct link and more users": {"direct_link": True, "num_users": 6, "num_elements": 8},
    "an ideal tree with sectors": {
        "component": "ideal",
        "topology": "tree",
        "width": None,
        "sectors": "hybrid",
    },
    "groups and a history": {"group_size": 4, "width": 1, "csi_history": 2, "objective": "max-min"},
}


@pytest.mark.parametrize("case", CASES)
def test_the_value_is_the_environments_and_the_gradient_predicts_its_change(case):
    envs = gym.make_vec("BDRIS-Circuit-v0", 24, **CASES[case])
    envs.reset(seed=0)
    slot = KnownSlot.of(station_of(envs))
    steering = envs.action_layout["coupling"]

    def rewards_of(actions):
        return true_outcome(envs, slot.decode(actions)).rewards

    actions = torch.tensor(
        0.1 * np.random.default_rng(0).normal(size=envs.action_space.shape), requires_grad=True
    )
    rewards = rewards_of(actions)
    rewards.sum().backward()
    slopes, step = actions.grad[:, steering].norm(dim=1), torch.zeros_like(actions)
    step[:, steering] = 0.02 * actions.grad[:, steering] / slopes[:, None]
    with torch.no_grad():
        measured = (rewards_of(actions + step) - rewards_of(actions - step)) / 0.04
    assert 0.6 < (measured / slopes).median() < 1.5
    assert envs.step(actions.detach().numpy())[1] == pytest.approx(rewards.detach().numpy(), rel=1e-4)


def test_direct_learns_through_a_circuit():
    arguments = {"num_elements": 6, "width": 1, "num_users": 3, "num_antennas": 2, "episode_length": 4}
    settings = {
        "evaluations": 1,
        "validation_episodes": 6,
        "batch_size": 16,
        "width": 8,
        "channels": 4,
        "layers": 1,
    }
    run = train(
        "BDRIS-Circuit-v0",
        "direct",
        "run",
        steps=60,
        arguments=arguments,
        settings=settings | {"learning_rate": 0.02},
    )
    assert run["curve"][-1]["score_mean"] > 1.1 * run["curve"][0]["score_mean"]
    loaded = evaluate("BDRIS-Circuit-v0", "run", 6, 2_000_000_000, arguments=arguments)
    assert loaded["score_mean"] == pytest.approx(run["curve"][-1]["score_mean"])
    for other in ({"bits": 2}, {"coupling": "dipoles"}):
        with pytest.raises(ValueError, match="cannot have bits"):
            train("BDRIS-Circuit-v0", "direct", "other", arguments=other)


def test_programs_for_the_released_agent_still_run():
    env, other = make("Circuit"), make("Circuit")
    agent, (observation, _) = load_policy("pretrained", env), other.reset(seed=0)
    with pytest.warns(UserWarning, match="a weaker agent acts"):
        assert agent.predict(observation)[0] in env.action_space
    with pytest.warns(UserWarning, match="bits was null, now 3.*a weaker agent"):
        agent = load_policy("pretrained", make("Circuit", bits=3), allow_mismatch=True)
    assert agent.predict(observation)[0] in env.action_space
