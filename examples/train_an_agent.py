"""Train Stable-Baselines3's PPO on the main task, and score it beside the solvers.

`python train_an_agent.py [STEPS]` takes about a minute for the default of a million steps.
"""

import sys

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import bdris_agents
import bdris_env  # noqa: F401  registers the environments

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 1_000_000
torch.set_num_threads(1)  # the network is too small to gain from more

envs = bdris_agents.SB3VecEnv(gym.make_vec("BDRIS-Mobile-v1", 256))
model = PPO(
    "MlpPolicy",
    envs,
    gamma=0,  # an action changes no later reward
    n_steps=8,
    batch_size=512,
    n_epochs=2,
    learning_rate=1e-3,
    policy_kwargs={"log_std_init": -2, "net_arch": [128, 128]},  # the zero action is good: explore near it
    seed=0,
)
model.learn(steps)

policies = {"my PPO": model, "zero": "zero", "pairing": "pairing"}
for row in bdris_agents.benchmark("BDRIS-Mobile-v1", policies, episodes=4)["rows"]:
    print(f"{row['policy']:8} {row['wsr_mean']:.2f} bit/s/Hz, {row['ratio_to_best']:.3f} of best")
