"""Gradient ascent on the rewards of several slots, through the projector. No expert is asked."""

from collections.abc import Callable

import torch

from bdris_env import BDRISEnv
from bdris_env._simulation import station_of
from bdris_solvers._numerics import one_blas_thread

from .._jobs import training_seed
from .._networks import Slot, true_channels
from .._runs import WarmStartPolicy, actions_for, held_by, new_step_network, stepped
from .ascending import RewardAscent
from .learner import Job


class WarmStartLearner(RewardAscent):
    """A step also decides where the next one starts, so the gradient runs through `n_steps` slots."""

    def __init__(self, job: Job) -> None:
        self.network = new_step_network(job.settings, job.seed)
        super().__init__(job, self.network)
        self.env = job.scenario.make_vec(job.settings["batch_size"])

    @one_blas_thread
    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        env, station, worlds = self.env, station_of(self.env), list(range(self.env.num_envs))
        env.reset(seed=training_seed(self.job.seed, start * env.num_envs))
        for step in range(start, stop):
            if station.time >= env.config.episode_length:
                env.reset()
            (theta, W), rewards = held_by(station, worlds), []
            for _ in range(min(self.job.settings["n_steps"], env.config.episode_length - station.time)):
                slot = Slot.of(station)
                theta, reflected, W = stepped(self.network, slot, theta, W)
                rewards.append(slot.rewards_of(reflected, W, *true_channels(env)))
                env.step(actions_for(station, worlds, theta, W))
            self._climb(torch.stack(rewards), step)
            tick(1)
        return stop

    def policy(self, env: BDRISEnv) -> WarmStartPolicy:
        return WarmStartPolicy(env, self.network)
