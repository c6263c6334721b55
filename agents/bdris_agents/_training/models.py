"""Building a Stable-Baselines3 model, and saving it together with its normalisation statistics."""

import json
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from stable_baselines3 import PPO
from stable_baselines3.common.logger import Logger
from stable_baselines3.common.vec_env import VecEnv, VecMonitor, VecNormalize

from .._networks import DENSE_NETWORKS, seed_global_generators
from .._runs import MODEL_CLASSES, OBSERVATION_CLIP, STATISTICS, TrainedPolicy, read_statistics
from .copies import AgainstCopies, CopiedWorlds
from .learner import Job, Learner
from .networks import StructuredPolicy

# Statistics of this many samples no longer move.
_FROZEN = 1e30


class ModelLearner(Learner):
    """A learner that owns an SB3 model and its environment."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.native = job.scenario.make_vec(job.settings.get("num_envs", 1))
        # The structured networks scale their own inputs: scaling entry by entry would undo their symmetry.
        plain = job.settings.get("network", "mlp") in DENSE_NETWORKS
        gamma = job.settings.get("gamma", 0.0)
        self.copies = job.settings.get("copies", 1)
        worlds: VecEnv = VecMonitor(CopiedWorlds(self.native, self.copies))
        if self.copies > 1:
            worlds = AgainstCopies(worlds, self.copies)
        self.env = VecNormalize(worlds, norm_obs=plain, clip_obs=OBSERVATION_CLIP, gamma=gamma)
        if plain and "observation_scale" in job.settings:
            # Normalising would leave nothing of a fixed channel, and blow up the noise in the held (Θ, W).
            moments: Any = self.env.obs_rms
            moments.var, moments.count = moments.var / job.settings["observation_scale"] ** 2, _FROZEN
        # SB3 gets no seed, for it would reseed the caller's GPUs too.
        seed_global_generators(job.seed)
        if job.checkpoint is not None:
            self.model = MODEL_CLASSES[job.algo].load(job.checkpoint, self.env, device="cpu", seed=None)
        else:
            self.model = self.new_model()
        self.model.action_space.seed(job.seed)
        self.env.seed(job.seed)
        if source := job.checkpoint or job.init:
            for name, moments in read_statistics(source).items():
                vars(getattr(self.env, name)).update({key: np.array(value) for key, value in moments.items()})
        self.model.set_logger(Logger(None, []))

    def new_model(self) -> Any:
        raise NotImplementedError

    def new_ppo(self, **options: Any) -> PPO:
        network, width = self.job.settings["network"], self.job.settings["width"]
        policy: Any = "MlpPolicy"
        structure: dict[str, Any]
        if network in DENSE_NETWORKS:
            count, activation = DENSE_NETWORKS[network]
            hidden = [2 * width] * count
            # Copies leave a critic nothing to learn.
            layers = {"pi": hidden, "vf": [] if self.copies > 1 else hidden}
            structure = {"net_arch": layers, "activation_fn": activation}
        else:
            layout = {name: (part.start, part.stop) for name, part in self.native.observation_layout.items()}
            policy, structure = StructuredPolicy, {"network": network, "layout": layout, "width": width}
            structure["power"] = "power" in self.native.action_layout
        structure["log_std_init"] = float(np.log(self.job.settings.get("exploration", 0.05)))
        return PPO(policy, self.env, policy_kwargs=structure, device="cpu", **options)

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
            archive.writestr(STATISTICS, json.dumps(self.statistics()))
