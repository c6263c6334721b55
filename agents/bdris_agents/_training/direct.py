"""Gradient ascent on the task's reward, through the decoder. No expert is asked."""

from collections.abc import Callable, Iterator
from itertools import count, cycle
from pathlib import Path

import numpy as np
import torch
from numpy.random import Generator

from bdris_env import BDRISEnv, BDRISVectorEnv, Config
from bdris_env._simulation import station_of
from bdris_solvers._numerics import check, one_blas_thread

from .._jobs import Scenario, training_seed
from .._networks import Slot, true_channels
from .._runs import DirectPolicy, fill, new_network, read_weights, save_weights
from .learner import Job

# Batches of worlds that take turns, so that consecutive steps see other channels, sizes and powers.
_TURNS = 8
# Where a slot leaves nothing to the next, an episode soon shows little that is new.
_SHORT_EPISODE = 8
_WARM_UP_STEPS = 40
# Every gradient is scaled to this norm, or the highest powers would have the most say.
_GRADIENT_NORM = 0.01


def may_resize(config: Config) -> bool:
    return config.channel_file is None and config.channel_model is None


class DirectLearner:
    def __init__(self, job: Job) -> None:
        self.job, self.config = job, job.scenario.make().config
        self.network = new_network(self.config, job.settings, job.seed)
        if job.checkpoint is not None:
            fill(self.network, read_weights(job.checkpoint), job.folder)
        self.optimizer = torch.optim.Adam(self.network.parameters(), betas=(0.9, 0.99), fused=True)
        self.updates = count(1)

    @one_blas_thread
    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        rng = np.random.default_rng([self.job.seed, start])
        turns = cycle([self._slots(rng, varied=turn % 2 == 1) for turn in range(_TURNS)])
        for step in range(start, stop):
            env = next(next(turns))
            slot = Slot.of(station_of(env))
            actions = self.network(slot)
            self._update(-slot.rewards(actions, *true_channels(env)).mean(), step)
            env.step(actions.detach().numpy())
            tick(1)
        return stop

    def policy(self, env: BDRISEnv) -> DirectPolicy:
        return DirectPolicy(env, self.network)

    def save(self, path: Path) -> None:
        save_weights(self.network, path)

    def _update(self, loss: torch.Tensor, step: int) -> None:
        warmth = min(1.0, next(self.updates) / _WARM_UP_STEPS)
        self.optimizer.param_groups[0]["lr"] = warmth * self.job.learning_rate(step)
        self.optimizer.zero_grad()
        loss.backward()
        if not torch.nn.utils.clip_grad_norm_(self.network.parameters(), _GRADIENT_NORM).isfinite():
            raise ValueError(f"the gradient is not finite at step {step}: try a lower learning_rate")
        self.optimizer.step()

    def _slots(self, rng: Generator, varied: bool) -> Iterator[BDRISVectorEnv]:
        """An environment for each step that it is to take."""
        config = self.config
        longest = config.episode_length if config.fair else min(config.episode_length, _SHORT_EPISODE)
        while True:
            scenario = self._another_scenario(rng) if varied else self.job.scenario
            env = scenario.make_vec(self.job.settings["batch_size"])
            env.reset(seed=training_seed(self.job.seed, int(rng.integers(2**31))))
            yield from [env] * int(rng.integers(longest // 2, longest) + 1)

    def _another_scenario(self, rng: Generator) -> Scenario:
        config, settings = self.config, self.job.settings
        power = config.tx_power_dbm + settings["power_spread_db"] * rng.uniform(-1, 1)
        # The noise of a file may follow from the power, and must not move with it.
        arguments = {"tx_power_dbm": float(np.clip(power, -150, 150)), "noise_dbm": config.noise_dbm}
        if may_resize(config):
            group, factor = config.group_size or 1, settings["element_spread"] ** rng.uniform(-0.5, 1)
            groups = np.clip(round(factor * config.num_elements / group), 1, check.MAX_ELEMENTS // group)
            arguments["num_elements"] = int(groups) * group
        return self.job.scenario.with_arguments(**arguments)
