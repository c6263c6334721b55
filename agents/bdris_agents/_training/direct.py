"""Gradient ascent on the task's reward, through the decoder. No expert is asked."""

from collections.abc import Callable, Iterator, Mapping
from itertools import cycle
from typing import Any

import numpy as np
import torch
from numpy.random import Generator
from torch import Tensor

from bdris_env import BDRISEnv, BDRISVectorEnv, Config
from bdris_env._arguments import link_as_given
from bdris_env._parts import has_memory
from bdris_env._simulation import station_of
from bdris_env._step import Outcome
from bdris_solvers._link import RateModel
from bdris_solvers._numerics import one_blas_thread

from .._jobs import Scenario, training_seed
from .._networks import KnownSlot, is_steered, refuse_undecodable, true_outcome
from .._runs import (
    SPREAD_EXPONENTS,
    DirectPolicy,
    may_resize,
    new_network,
    resized,
)
from .ascending import RewardAscent
from .learner import Job

# Batches of worlds that take turns, so that consecutive steps see other channels, sizes and powers.
_TURNS = 8
# Where a slot leaves nothing to the next, an episode soon shows little that is new.
_SHORT_EPISODE = 8
# The penalty starts this far above a target's minimum, as a share.
_TARGET_MARGIN = 0.03
# For this share of the steps a common stream earns extra. Else it dies before the surface has turned to it.
_GUIDED = 0.15


def refuse_other_rewards(config: Config) -> None:
    if config.reward is not None:
        raise ValueError("direct climbs the task's own reward, so it cannot have a reward plug-in")
    if np.any(config.min_rate_bps_hz or 0):
        raise ValueError("direct climbs the reward, which does not count minimum rates: use dagger")


class DirectLearner(RewardAscent):
    def __init__(self, job: Job) -> None:
        self.config = job.scenario.make().config
        self.network = new_network(self.config, job.settings, is_steered(self.config), job.seed)
        super().__init__(job, self.network)

    @classmethod
    def adapted(cls, settings: dict[str, Any], config: Config, asked: Mapping[str, Any]) -> dict[str, Any]:
        settings = dict(settings)
        if is_steered(config):  # a step's cost grows with the cube of the number of components
            settings["element_spread"] = 1
        # Runs from before the two settings below have neither, and must still resume.
        if config.num_targets:  # the targets' minimum suits one power and size
            settings |= {"power_spread_db": 0.0, "element_spread": 1}
        else:
            del settings["target_penalty"]
        if not link_as_given(config):
            del settings["tries"]
        return settings

    @classmethod
    def refuse(cls, config: Config, settings: Mapping[str, Any]) -> None:
        refuse_undecodable(config, "direct", circuits=True)
        refuse_other_rewards(config)

    @one_blas_thread
    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        rng = np.random.default_rng([self.job.seed, start])
        turns = cycle([self._slots(rng, varied=turn % 2 == 1) for turn in range(_TURNS)])
        for step in range(start, stop):
            env = next(next(turns))
            slot = KnownSlot.of(station_of(env))
            actions = self.network(slot)
            self._climb(
                self._earned(true_outcome(env, slot.decode(actions)), slot.builder.rate_model, step), step
            )
            env.step(actions.detach().numpy())
            tick(1)
        return stop

    def _earned(self, outcome: Outcome, model: RateModel, step: int) -> Tensor:
        """The reward, and what guides the ascent on other links."""
        sent, reception, rewards = outcome
        settings = self.job.settings
        usual = rewards.detach().abs().mean()
        if model.targets:  # the reward does not count what they miss
            missing = (_TARGET_MARGIN - (reception.target_shares + 1e-9).log()).clamp(min=0).sum(1)
            rewards = rewards - settings["target_penalty"] * usual * missing
        if model.common and (share := 1 - step / (_GUIDED * settings["steps"])) > 0:
            common = model.message_rates(sent.F_over_noise.mH @ sent.W, None, torch)[:, -1]
            rewards = rewards + share * usual * (common + 1e-9).log()
        return rewards

    def policy(self, env: BDRISEnv) -> DirectPolicy:
        return DirectPolicy(env, self.network)

    def _slots(self, rng: Generator, varied: bool) -> Iterator[BDRISVectorEnv]:
        """An environment for each step that it is to take."""
        config = self.config
        longest = config.episode_length if has_memory(config) else min(config.episode_length, _SHORT_EPISODE)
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
        if may_resize(vars(config)):
            factor = settings["element_spread"] ** rng.uniform(*SPREAD_EXPONENTS)
            arguments["num_elements"] = resized(vars(config), factor)
        return self.job.scenario.with_arguments(**arguments)
