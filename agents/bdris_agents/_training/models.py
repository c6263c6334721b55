"""Stable-Baselines3 models: building one, and keeping it together with its normalisation statistics."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3 import PPO, SAC, TD3
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecMonitor, VecNormalize

from bdris_solvers._runtime import Array

from .learner import Job
from .networks import StructuredPolicy
from .vec_env import SB3VecEnv

MODEL_CLASSES: dict[str, Any] = {"ppo": PPO, "sac": SAC, "td3": TD3, "bc": PPO, "dagger": PPO}
_STATISTICS = "normalisation.json"
_OBSERVATION_CLIP = 10.0


class TrainedPolicy:
    """An SB3 `model` that normalises raw observations as it did in training."""

    def __init__(self, model: Any, statistics: dict[str, Any], action_map: tuple[Any, Any] = (1, 0)) -> None:
        self.model, self._action_map = model, action_map
        self._moments = {name: np.array(value) for name, value in statistics.get("obs_rms", {}).items()}

    def normalise(self, observation: Array) -> Array:
        if not self._moments:
            return observation
        scaled = (observation - self._moments["mean"]) / np.sqrt(self._moments["var"] + 1e-8)
        return np.clip(scaled, -_OBSERVATION_CLIP, _OBSERVATION_CLIP).astype(np.float32)

    def predict(
        self, observation: Array, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, Any]:
        action, state = self.model.predict(self.normalise(observation), state, episode_start, deterministic)
        scale, offset = self._action_map
        return (scale * action + offset).astype(np.float32), state


def read_statistics(checkpoint: Path) -> dict[str, Any]:
    with zipfile.ZipFile(checkpoint) as archive:
        return json.loads(archive.read(_STATISTICS))


class ModelLearner:
    """The part of a learner that owns an SB3 model and its environment."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.native = job.scenario.make_vec(job.settings.get("num_envs", 1))
        # The structured networks scale their own inputs: scaling entry by entry would undo their symmetry.
        plain = job.settings.get("network", "mlp") == "mlp"
        gamma = job.settings.get("gamma", 0.0)
        self.env = VecNormalize(
            VecMonitor(SB3VecEnv(self.native)), norm_obs=plain, clip_obs=_OBSERVATION_CLIP, gamma=gamma
        )
        if job.checkpoint is not None:
            self.model = MODEL_CLASSES[job.algo].load(job.checkpoint, self.env, device="cpu")
        else:
            self.model = self.new_model()
        if source := job.checkpoint or job.init:
            for name, moments in read_statistics(source).items():
                vars(getattr(self.env, name)).update({key: np.array(value) for key, value in moments.items()})
        self.model.set_logger(Logger(None, []))

    def new_model(self) -> Any:
        raise NotImplementedError

    def new_ppo(self, **options: Any) -> PPO:
        network, width = self.job.settings["network"], self.job.settings["width"]
        policy: Any = "MlpPolicy"
        structure: dict[str, Any] = {"net_arch": [2 * width, 2 * width]}
        if network != "mlp":
            layout = {name: (part.start, part.stop) for name, part in self.native.observation_layout.items()}
            policy, structure = StructuredPolicy, {"network": network, "layout": layout, "width": width}
        structure["log_std_init"] = float(np.log(self.job.settings.get("exploration", 0.05)))
        return PPO(policy, self.env, policy_kwargs=structure, seed=self.job.seed, device="cpu", **options)

    def statistics(self) -> dict[str, Any]:
        names = ["ret_rms"] + ["obs_rms"] * self.env.norm_obs
        return {
            n: {key: np.asarray(value).tolist() for key, value in vars(getattr(self.env, n)).items()}
            for n in names
        }

    def policy(self, env: object = None) -> TrainedPolicy:
        return TrainedPolicy(self.model, self.statistics())

    def save(self, path: Path) -> None:
        self.model.save(path)
        with zipfile.ZipFile(path, "a") as archive:
            archive.writestr(_STATISTICS, json.dumps(self.statistics()))
