"""Loading what Stable-Baselines3 and sb3-contrib saved."""

import json
import pickle
import zipfile
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from stable_baselines3.common.vec_env import VecNormalize

from .._runs import load_for_playing
from .files import AS_A_FUNCTION

# By the start of the module of the policy's class. DDPG loads as TD3, and A2C and TRPO as PPO.
_CLASSES = {
    "stable_baselines3.sac": "stable_baselines3:SAC",
    "stable_baselines3.td3": "stable_baselines3:TD3",
    "stable_baselines3.dqn": "stable_baselines3:DQN",
    "sb3_contrib.qrdqn": "sb3_contrib:QRDQN",
    "sb3_contrib.ars": "sb3_contrib:ARS",
    "sb3_contrib.tqc": "sb3_contrib:TQC",
    "sb3_contrib.crossq": "sb3_contrib:CrossQ",
    "sb3_contrib.common.recurrent": "sb3_contrib:RecurrentPPO",
}
# For a policy class of the user's own, a setting that only this algorithm stores.
_SETTINGS = {
    "n_delta": "sb3_contrib:ARS",
    "top_quantiles_to_drop_per_net": "sb3_contrib:TQC",
    "target_entropy": "stable_baselines3:SAC",
    "policy_delay": "stable_baselines3:TD3",
    "exploration_fraction": "stable_baselines3:DQN",
}


def load_model(path: Path) -> Any:
    module, _, name = _algorithm_of(path).partition(":")
    if find_spec(module) is None:
        raise ModuleNotFoundError(f"{path} is a model of {name}, which needs pip install sb3-contrib")
    try:
        return load_for_playing(getattr(import_module(module), name), path)
    except Exception as error:  # a subclass or a damaged file can fail in any way
        raise ValueError(
            f"{path} does not load as a model of {name} ({type(error).__name__}: {error}): load it yourself, "
            f"and {AS_A_FUNCTION}"
        ) from error


def _algorithm_of(path: Path) -> str:
    try:
        with zipfile.ZipFile(path) as archive:
            data = json.loads(archive.read("data"))
        module = data["policy_class"].get("__module__", "")
    except (zipfile.BadZipFile, KeyError, ValueError):
        raise ValueError(
            f"{path} is not a model saved by Stable-Baselines3: load it yourself, and {AS_A_FUNCTION}"
        ) from None
    if module.startswith("sbx."):
        raise ValueError(f"{path} is a model of SBX: load it yourself and pass the model, or {AS_A_FUNCTION}")
    by_policy = [algorithm for start, algorithm in _CLASSES.items() if module.startswith(start)]
    by_setting = [algorithm for setting, algorithm in _SETTINGS.items() if setting in data]
    return [*by_policy, *by_setting, "stable_baselines3:PPO"][0]


def load_statistics(path: Path) -> VecNormalize:
    try:
        normaliser = pickle.loads(path.read_bytes())
    except (pickle.UnpicklingError, EOFError):
        normaliser = None
    if not isinstance(normaliser, VecNormalize):
        raise ValueError(f"{path} is not a file of VecNormalize.save")
    return normaliser
