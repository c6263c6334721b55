"""Train Stable-Baselines3's PPO to steer a drone that carries the surface, and score it beside the rules.

`python fly_a_drone.py [STEPS]` takes about two minutes for the default of 200,000 steps.
"""

import sys

import gymnasium as gym
import torch
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import bdris_agents
import bdris_env  # noqa: F401  registers the environments

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000
torch.set_num_threads(1)  # the network is too small to gain from more

# A move pays off within a few slots, so the discount is short.
envs = VecNormalize(bdris_agents.SB3VecEnv(gym.make_vec("BDRIS-UAV-v0", 64)), gamma=0.9)
model = PPO("MlpPolicy", envs, gamma=0.9, n_steps=32, batch_size=256, n_epochs=4, learning_rate=1e-3, seed=0)
model.learn(steps)

# The strongest baseline is the rule `planner`. It knows where the buildings are, which the agent does not.
for row in bdris_agents.benchmark("BDRIS-UAV-v0", [model, "hover", "follow"], episodes=4)["rows"]:
    print(f"{row['policy']:8} {row['wsr_mean']:.2f} bit/s/Hz, {row['ratio_to_best']:.2f} of the strongest")
