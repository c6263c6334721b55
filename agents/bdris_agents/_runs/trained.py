"""A trained Stable-Baselines3 model as a policy, with its normalisation statistics."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3 import DDPG, PPO, SAC, TD3
from stable_baselines3.common.utils import ConstantSchedule

from bdris_solvers._numerics import Array

from .._networks import own_random_state, standard_torch

MODEL_CLASSES: dict[str, Any] = {"ppo": PPO, "sac": SAC, "td3": TD3, "ddpg": DDPG, "bc": PPO, "dagger": PPO}
STATISTICS = "normalisation.json"
OBSERVATION_CLIP = 10.0
_SCHEDULES = ("learning_rate", "lr_schedule", "clip_range", "clip_range_vf", "delta_std")


def load_for_playing(model_class: Any, path: Path) -> Any:
    # With the stored seed, loading would reseed the GPUs' generators.
    replaced: dict[str, Any] = {"seed": None, "buffer_size": 1, "n_envs": 1}
    # A schedule is stored as bytecode, which kills any other version of Python. Playing needs none.
    replaced |= dict.fromkeys(_SCHEDULES, ConstantSchedule(1e-3))
    with standard_torch(), own_random_state():
        return model_class.load(path, device="cpu", custom_objects=replaced)


class TrainedPolicy:
    """An SB3 `model` that normalises raw observations as it did in training."""

    def __init__(self, model: Any, statistics: dict[str, Any], action_map: tuple[Any, Any] = (1, 0)) -> None:
        self.model, self._action_map = model, action_map
        self._moments = {name: np.array(value) for name, value in statistics.get("obs_rms", {}).items()}

    def normalise(self, observation: Array) -> Array:
        if not self._moments:
            return observation
        scaled = (observation - self._moments["mean"]) / np.sqrt(self._moments["var"] + 1e-8)
        return np.clip(scaled, -OBSERVATION_CLIP, OBSERVATION_CLIP).astype(np.float32)

    def predict(
        self, observation: Array, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        with standard_torch():
            action, state = self.model.predict(
                self.normalise(observation), state, episode_start, deterministic
            )
        scale, offset = self._action_map
        return (scale * action + offset).astype(self.model.action_space.dtype), state


def read_statistics(checkpoint: Path) -> dict[str, Any]:
    with zipfile.ZipFile(checkpoint) as archive:
        return json.loads(archive.read(STATISTICS))
