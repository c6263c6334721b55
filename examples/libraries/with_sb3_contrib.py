"""Train models of sb3-contrib, one of them on normalised and stacked observations, and score them."""

import sys

import gymnasium as gym
from sb3_contrib import ARS, TQC, RecurrentPPO
from stable_baselines3.common.vec_env import VecFrameStack, VecNormalize

import bdris_agents
import bdris_env  # noqa: F401  registers the ids

TASK, SHORT = "BDRIS-Mobile-v0", {"episode_length": 20}
steps = int(sys.argv[1]) if len(sys.argv) > 1 else 2000


def new_env():
    return bdris_agents.SB3VecEnv(gym.make_vec(TASK, 1, **SHORT))


models = {
    "ARS": ARS("LinearPolicy", new_env()),
    "RecurrentPPO": RecurrentPPO("MlpLstmPolicy", new_env()),
    "TQC": TQC("MlpPolicy", VecNormalize(VecFrameStack(new_env(), 2)), buffer_size=steps),
}
for model in models.values():
    model.learn(steps)

# A model still holds its environment, so it is shown what it saw in training.
for row in bdris_agents.benchmark(TASK, models, 2, arguments=SHORT)["rows"]:
    print(f"{row['policy']:14} {row['score_mean']:.2f} bit/s/Hz")
