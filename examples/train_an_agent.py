"""Train your own Stable-Baselines3 agent on stale channels, and score it beside FP-PSLA."""

import sys

import gymnasium as gym
from stable_baselines3 import PPO
from stable_baselines3.common.vec_env import VecNormalize

import bdris_agents
import bdris_env  # noqa: F401  registers the environments

steps = int(sys.argv[1]) if len(sys.argv) > 1 else 200_000

env = VecNormalize(bdris_agents.SB3VecEnv(gym.make_vec("BDRIS-Stale-v0", 64)), norm_obs=False, gamma=0.0)
# Actions do not move the channels, so gamma is 0. The zero action is good, so exploration is small.
model = PPO(
    "MlpPolicy", env, gamma=0.0, n_steps=32, batch_size=256, policy_kwargs={"log_std_init": -2.5}, seed=0
)
model.learn(steps)

for row in bdris_agents.benchmark("BDRIS-Stale-v0", {"my PPO": model}, episodes=2)["rows"]:
    print(f"{row['policy']:8} {row['wsr_mean']:.2f} bit/s/Hz")
