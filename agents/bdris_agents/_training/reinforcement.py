"""PPO, SAC, TD3 and DDPG on the native vector environment."""

import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import flatdim
from stable_baselines3 import PPO, SAC
from stable_baselines3.common.logger import configure
from stable_baselines3.common.noise import NormalActionNoise
from stable_baselines3.common.utils import ConstantSchedule

from bdris_env import Config
from bdris_solvers._numerics import Array

from .._jobs import atomic, training_seed
from .._runs import MODEL_CLASSES, load_for_playing
from .learner import Job
from .models import ModelLearner

_PPO_SETTINGS = (
    "gamma",
    "gae_lambda",
    "n_steps",
    "batch_size",
    "n_epochs",
    "clip_range",
    "ent_coef",
    "target_kl",
)
_OFF_POLICY_SETTINGS = ("gamma", "buffer_size", "batch_size", "gradient_steps")


class Reinforcer(ModelLearner):
    """Lets SB3 play and learn. It logs every `log_interval` rollouts, or episodes if off-policy."""

    log_interval: int

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        log = configure(str(job.folder / "tensorboard"), ["tensorboard"])
        job.cleanup.callback(log.close)  # its writer is a thread
        self.model.set_logger(log)
        self.env.seed(training_seed(job.seed, self.model.num_timesteps))

    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        def callback(*context: object) -> bool:
            tick(self.env.num_envs)
            return True

        self.model.lr_schedule = ConstantSchedule(self.job.learning_rate(start))
        self.model.learn(
            stop - start,
            callback,
            log_interval=self.log_interval,
            reset_num_timesteps=False,
        )
        return self.model.num_timesteps


class OnPolicyLearner(Reinforcer):
    log_interval = 1

    @classmethod
    def refuse(cls, config: Config, settings: Mapping[str, Any]) -> None:
        if min(settings["batch_size"], settings["n_steps"] * settings["num_envs"]) < 2:
            raise ValueError("ppo needs a batch_size, and an n_steps × num_envs, of at least 2")

    def new_model(self) -> Any:
        model = self.new_ppo(**{name: self.job.settings[name] for name in _PPO_SETTINGS})
        if "coupling" in self.native.action_layout:
            spread = self.job.settings["exploration"] * self.job.settings["coupling_exploration"]
            model.policy.log_std.data[self.native.action_layout["coupling"]] = float(np.log(spread))
        if scale := self.job.settings.get("first_design"):
            last_layer: Any = model.policy.action_net
            last_layer.bias.data[:] = torch.from_numpy(scale * self._first_design())
        if self.job.init is not None:
            weights = load_for_playing(PPO, self.job.init).policy.state_dict()
            if "log_std" in weights:  # the exploration is this run's own
                weights["log_std"] = model.policy.log_std
            model.policy.load_state_dict(_with_own_critic_if_other(weights, model.policy.state_dict()))
        return model

    def _first_design(self) -> Array:
        """The action for the (Θ, W) that an episode starts with. Their scales are free, so each reaches 1."""
        env = self.job.scenario.make()
        env.reset(seed=training_seed(self.job.seed, 0))
        action = env.worlds[0].encode(*env.configuration, warn=False)
        for name in ("theta", "W"):
            entries = action[env.action_layout[name]]
            entries /= np.abs(entries).max()
        return action


def _with_own_critic_if_other(given: dict[str, Any], own: dict[str, Any]) -> dict[str, Any]:
    """A run on copies has no hidden layers in its critic, so only the actor passes to or from such a run."""
    if given.keys() == own.keys():
        return given
    return {name: weights if "value_net" in name else given[name] for name, weights in own.items()}


class OffPolicyLearner(Reinforcer):
    """The actor starts at the zero action, and waits until the critic has seen what lies around it."""

    log_interval = 64

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.buffer_path = job.folder / "replay_buffer.pkl"
        if job.checkpoint is not None:
            self._load_buffer()
        self.model.actor.optimizer.register_step_pre_hook(self._pace_actor)

    def _load_buffer(self) -> None:
        if not self.buffer_path.exists():
            warnings.warn(
                f"{self.buffer_path} is missing, so training goes on with an empty buffer", stacklevel=1
            )
            return
        try:
            self.model.load_replay_buffer(self.buffer_path)
        except Exception as error:  # a damaged pickle can fail in any way
            raise ValueError(
                f"{self.buffer_path} is damaged ({type(error).__name__}: {error}): delete it to go on "
                "with an empty buffer"
            ) from error

    def _pace_actor(self, optimizer: torch.optim.Optimizer, *arguments: object) -> None:
        step = self.model.num_timesteps
        waiting = step < self.job.settings["warm_up_steps"]
        optimizer.param_groups[0]["lr"] = (
            0.0 if waiting else self.job.learning_rate(step, "actor_learning_rate")
        )

    def new_model(self) -> Any:
        settings, size = self.job.settings, flatdim(self.native.single_action_space)
        options: dict[str, Any] = {name: settings[name] for name in _OFF_POLICY_SETTINGS}
        options |= {"learning_starts": 0, "train_freq": 1, "device": "cpu"}
        layers: Any = [settings["width"]] * 2
        if "critic_width" in settings:
            layers = {"pi": layers, "qf": [settings["critic_width"]]}
        options["policy_kwargs"] = {"net_arch": layers, "optimizer_kwargs": {"fused": True}}
        model, biases = self._exploring_model(size, settings["exploration"], options)
        for layer, bias in biases.items():
            torch.nn.init.zeros_(layer.weight)
            torch.nn.init.constant_(layer.bias, bias)
        return model

    def _exploring_model(self, size: int, spread: float, options: Any) -> tuple[Any, dict[Any, float]]:
        """The model, and the bias with which each of its actor's last layers starts."""
        noise = NormalActionNoise(np.zeros(size), np.full(size, spread))
        model = MODEL_CLASSES[self.job.algo]("MlpPolicy", self.env, action_noise=noise, **options)
        return model, {model.actor.mu[-2]: 0.0, model.actor_target.mu[-2]: 0.0}

    def save(self, path: Path) -> None:
        with atomic(self.buffer_path) as temporary:
            self.model.save_replay_buffer(temporary)
        super().save(path)


class SoftLearner(OffPolicyLearner):
    """SAC learns how widely to explore, so `spread` becomes the entropy that it aims at."""

    def _exploring_model(self, size: int, spread: float, options: Any) -> tuple[Any, dict[Any, float]]:
        entropy = float(size * np.log(spread * np.sqrt(2 * np.pi * np.exp(1))))
        model = SAC("MlpPolicy", self.env, ent_coef="auto_0.001", target_entropy=entropy, **options)
        return model, {model.actor.mu: 0.0, model.actor.log_std: float(np.log(spread))}
