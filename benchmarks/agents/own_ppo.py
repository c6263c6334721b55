"""`own_ppo.py ID STEPS OUT SEED [NAME=JSON ...]` trains SB3's PPO as the manual tells a user to.

The names are the task's arguments. The model goes to OUT/seed-SEED.zip.
"""

import json
import sys
import time
from pathlib import Path

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import bdris_env  # noqa: F401
from bdris_agents import SB3VecEnv

env_id, steps, seed = sys.argv[1], int(sys.argv[2]), int(sys.argv[4])
saved = Path(sys.argv[3], f"seed-{seed}.zip")
arguments = {name: json.loads(value) for name, value in (each.split("=") for each in sys.argv[5:])}
torch.set_num_threads(1)  # the other core has a run of its own

if not saved.exists():
    saved.parent.mkdir(parents=True, exist_ok=True)
    envs = SB3VecEnv(gym.make_vec(env_id, 256, **arguments))
    settings = {"gamma": 0, "n_steps": 8, "batch_size": 512, "n_epochs": 2, "learning_rate": 1e-3}
    network = {"log_std_init": -2, "net_arch": [128, 128]}
    # SB3 gives environment i the seed s + i, so neighbouring seeds would share nearly all their worlds.
    model = PPO("MlpPolicy", envs, policy_kwargs=network, seed=1000 * seed, **settings)
    start = time.process_time()
    model.learn(steps)
    print(f"{saved}: {time.process_time() - start:.0f} s on one core")
    model.save(partial := saved.with_suffix(".partial"))
    partial.rename(saved)
