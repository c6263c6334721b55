"""`plain_ppo.py ID STEPS SEED [NAME=NUMBER ...]` trains SB3's PPO as a newcomer would, and scores it."""

import json
import sys
from pathlib import Path

import gymnasium as gym
import torch
from stable_baselines3 import PPO

import bdris_agents
import bdris_env  # noqa: F401

env_id, steps, seed = sys.argv[1], int(sys.argv[2]), int(sys.argv[3])
options = {name: float(value) for name, value in (each.split("=") for each in sys.argv[4:])}
torch.set_num_threads(1)  # the other core has a run of its own

saved = Path("runs", f"plain-{env_id}-{seed}{''.join(f'-{name}' for name in options)}.zip")
if not saved.exists():
    PPO("MlpPolicy", gym.make(env_id), seed=seed, **options).learn(steps).save(
        partial := saved.with_suffix(".partial")
    )
    partial.rename(saved)
scores = bdris_agents.evaluate(env_id, PPO.load(saved), episodes=100)
saved.with_suffix(".json").write_text(json.dumps(scores))
print(f"{saved}: {scores['score_name']} {scores['score_mean']:.3f} ± {scores['score_ci95']:.3f}")
