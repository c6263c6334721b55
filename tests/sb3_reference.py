"""Small models, and the score that Stable-Baselines3's own machinery gives them."""

import gymnasium as gym
import numpy as np
import torch
from stable_baselines3.common.vec_env import DummyVecEnv

import bdris_env  # noqa: F401
from bdris_agents import evaluate

ID, SEED = "BDRIS-Mobile-v0", 7
SMALL = {"num_elements": 4, "num_antennas": 2, "num_users": 2, "episode_length": 5}


def new_envs(wrapper=lambda env: env, **arguments):
    return DummyVecEnv([lambda: wrapper(gym.make(ID, **SMALL | arguments))])


def sensitive(model):
    """An untrained policy hardly reacts to what it sees, which would hide a wrong observation."""
    if hasattr(model.policy, "action_net") and isinstance(model.policy.action_net, torch.nn.Linear):
        model.policy.action_net.weight.data *= 50
    return model


def played_by_sb3(model, envs):
    envs.seed(SEED)
    observation, state, rates = envs.reset(), None, []
    for step in range(SMALL["episode_length"]):
        action, state = model.predict(observation, state, np.array([step == 0]), deterministic=True)
        observation, _, _, [info] = envs.step(action)
        rates.append(info["wsr"])
    return np.mean(rates)


def scored(policy, arguments=None, **options):
    return evaluate(ID, policy, 1, SEED, arguments=SMALL | (arguments or {}), **options)["score_mean"]
