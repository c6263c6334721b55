"""Gradient ascent on the rewards of several slots, through the projector. No expert is asked."""

from collections.abc import Callable, Mapping
from typing import Any

import torch

from bdris_env import BDRISEnv, Config
from bdris_env._arguments import refuse_other_links
from bdris_env._parts import parts_of
from bdris_env._simulation import station_of
from bdris_solvers._numerics import one_blas_thread
from bdris_solvers._objectives import is_plain_wsr

from .._jobs import training_seed
from .._networks import Decoded, KnownSlot, true_outcome
from .._runs import WarmStartPolicy, actions_for, held_by, new_step_network, refuse_other_surfaces, stepped
from .ascending import RewardAscent
from .learner import Job


class WarmStartLearner(RewardAscent):
    """A step also decides where the next one starts, so the gradient runs through `n_steps` slots."""

    def __init__(self, job: Job) -> None:
        self.network = new_step_network(job.settings, job.seed)
        super().__init__(job, self.network)
        self.env = job.scenario.make_vec(job.settings["batch_size"])

    @classmethod
    def refuse(cls, config: Config, settings: Mapping[str, Any]) -> None:
        refuse_other_links(config, "warm-start")
        refuse_other_surfaces(config)
        if config.action_mode != "residual":
            raise ValueError("warm-start takes steps from the held (Θ, W): set action_mode='residual'")
        obstacles = [part.name for part in parts_of(config) if part.remembers or not part.smooth]
        if config.reward is not None:
            obstacles.append("a reward plug-in")
        if not is_plain_wsr(config):
            obstacles.append("another objective or minimum rates")
        if obstacles:
            raise ValueError(f"warm-start follows the gradient of the WSR, so it cannot have {obstacles[0]}")

    @one_blas_thread
    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        env, station, worlds = self.env, station_of(self.env), list(range(self.env.num_envs))
        env.reset(seed=training_seed(self.job.seed, start * env.num_envs))
        for step in range(start, stop):
            if station.time >= env.config.episode_length:
                env.reset()
            (theta, W), rewards = held_by(station, worlds), []
            for _ in range(min(self.job.settings["n_steps"], env.config.episode_length - station.time)):
                slot = KnownSlot.of(station)
                theta, reflected, W = stepped(self.network, slot, theta, W)
                rewards.append(true_outcome(env, Decoded(reflected, W)).rewards)
                env.step(actions_for(station, worlds, theta, W))
            self._climb(torch.stack(rewards), step)
            tick(1)
        return stop

    def policy(self, env: BDRISEnv) -> WarmStartPolicy:
        return WarmStartPolicy(env, self.network)
