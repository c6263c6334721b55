"""`with_supersuit.py [STEPS]` trains a team on two surfaces with SuperSuit and PPO, and scores it.

One network plays every agent. SuperSuit pads their observations and actions to one size, and adds entries
that say which agent is asking.
"""

import sys

import numpy as np
import supersuit
import torch
from pettingzoo.utils import BaseParallelWrapper
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import bdris_agents
import bdris_env

TASK, STEPS = "BDRIS-Multi-v0", int(sys.argv[1]) if len(sys.argv) > 1 else 150_000
ARGUMENTS = {"weights": "random"}  # the zero action ignores the weights, so there is something to learn
torch.set_num_threads(1)
torch.manual_seed(0)
np.random.seed(0)


class LeadOverZero(BaseParallelWrapper):
    """Most of a reward is the luck of the channels. Taking away the zero action's leaves the team's part."""

    def step(self, actions):
        task = self.unwrapped.task
        usual = task.worlds[0].rates(np.zeros(task.action_space.shape)) @ task.known_problem().weights
        observations, rewards, *rest = self.env.step(actions)
        return observations, {agent: reward - usual for agent, reward in rewards.items()}, *rest


# Short episodes, with users who are drawn anew in each slot, show the team many channels and weights.
team_env = bdris_env.parallel_env(TASK, mobility="iid", episode_length=4, **ARGUMENTS)
padded = supersuit.pad_action_space_v0(supersuit.pad_observations_v0(LeadOverZero(team_env)))
together = supersuit.pettingzoo_env_to_vec_env_v1(supersuit.agent_indicator_v0(padded))
copies = supersuit.concat_vec_envs_v1(together, 8, base_class="stable_baselines3")
copies.venv.reset(seed=0)  # copy i gets the seed i; a team that is seeded earlier gives eight equal worlds
envs = VecNormalize(copies, gamma=0)

settings = {"gamma": 0, "n_steps": 64, "batch_size": 256, "n_epochs": 3}
network = {"net_arch": {"pi": [64], "vf": [32]}, "log_std_init": -2.0}
model = PPO("MlpPolicy", envs, learning_rate=lambda left: 1e-3 * left, policy_kwargs=network, **settings)
model.learn(STEPS)


def member(agent):
    """The trained network as one agent's policy, with the padding that SuperSuit gave it."""
    who, [size] = [agent == each for each in team_env.possible_agents], team_env.action_space(agent).shape

    def act(observation):
        padding = np.zeros(envs.observation_space.shape[0] - len(observation) - len(who))
        seen = envs.normalize_obs(np.concatenate([observation, padding, who]))
        return model.predict(seen, deterministic=True)[0][:size]

    return act


team = {agent: member(agent) for agent in team_env.possible_agents}
table = bdris_agents.benchmark(
    TASK, {"team": team, "zero": "zero", "alone": "alone"}, 20, arguments=ARGUMENTS
)
for row in table["rows"]:
    print(f"{row['policy']}: {row['score_mean']:.2f} bit/s/Hz, {row['ratio_to_best']:.3f} of best")
