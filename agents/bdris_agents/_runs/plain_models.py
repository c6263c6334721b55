"""A model that Stable-Baselines3 saved by itself, with its `VecNormalize` file."""

import importlib
import json
import pickle
import zipfile
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from stable_baselines3.common.save_util import json_to_data
from stable_baselines3.common.vec_env import VecNormalize

from .._jobs import note
from .._networks import one_torch_thread
from .trained import load_for_playing

# By the module of the policy's class. DDPG loads as TD3, and A2C as PPO.
_CLASSES = {
    "stable_baselines3.sac": "stable_baselines3:SAC",
    "stable_baselines3.td3": "stable_baselines3:TD3",
    "sb3_contrib.tqc": "sb3_contrib:TQC",
    "sb3_contrib.crossq": "sb3_contrib:CrossQ",
    "sb3_contrib.common": "sb3_contrib:RecurrentPPO",
}


def _description(path: Path) -> dict[str, Any]:
    try:
        with zipfile.ZipFile(path) as archive:
            return json.loads(archive.read("data"))
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise ValueError(f"{path} is not a model saved by Stable-Baselines3") from None


def _was_normalised(data: dict[str, Any]) -> bool:
    """SB3 keeps no flag, but a late observation both as the model saw it and raw.

    They may be of different steps, but unless one is normalised they share entries, such as the weights.
    """
    kept = json_to_data(json.dumps({name: data.get(name) for name in ("_last_obs", "_last_original_obs")}))
    if any(each is None for each in kept.values()):
        return False
    seen, raw = (
        np.concatenate([*each.values()] if isinstance(each, dict) else [each], None) for each in kept.values()
    )
    return not np.any((seen == raw) & (raw != 0))


def find_normalisation(path: Path) -> Path | None:
    """The file beside a model that was trained under `VecNormalize`, which SB3 saves apart."""
    if not _was_normalised(_description(path)):
        return None
    found = [each for each in path.parent.glob("*.pkl") if "norm" in each.name.lower()]
    models = [each for each in path.parent.glob("*.zip") if each != path]
    if len(found) != 1 or models:
        raise ValueError(
            f"{path} was trained under VecNormalize: name its statistics as {path}+FILE.pkl, or write "
            f"{path}+none if observations were not normalised"
        )
    note(f"{path.name} sees observations through {found[0].name}")
    return found[0]


class PlainModel:
    def __init__(self, path: Path, normalisation: Path | None, env: gym.Env[Any, Any]) -> None:
        data = _description(path)
        family = ".".join(data["policy_class"].get("__module__", "").split(".")[:2])
        own = "SAC" if "target_entropy" in data else "TD3" if "policy_delay" in data else "PPO"
        module, _, name = _CLASSES.get(family, f"stable_baselines3:{own}").partition(":")
        self.model = load_for_playing(getattr(importlib.import_module(module), name), path)
        for kind in ("observation_space", "action_space"):
            if (saved := getattr(self.model, kind)) != getattr(env, kind):
                raise ValueError(
                    f"{path} has the {kind} {saved}, and this environment {getattr(env, kind)}: give the "
                    "arguments and the wrapper that it was trained with"
                )
        self.normaliser = None if normalisation is None else _read_normaliser(normalisation, env)

    def predict(
        self, observation: Any, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Any, Any]:
        seen = observation if self.normaliser is None else self.normaliser.normalize_obs(observation)
        with one_torch_thread():
            return self.model.predict(seen, state, episode_start, deterministic)


def _read_normaliser(path: Path, env: gym.Env[Any, Any]) -> VecNormalize:
    try:
        normaliser = pickle.loads(path.read_bytes())
    except (pickle.UnpicklingError, EOFError):
        normaliser = None
    if not isinstance(normaliser, VecNormalize):
        raise ValueError(f"{path} is not a file of VecNormalize.save")
    if normaliser.observation_space != env.observation_space:
        raise ValueError(f"{path} is for the observations {normaliser.observation_space}")
    return normaliser
