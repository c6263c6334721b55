"""`direct` where the base station has only pilots: gradient ascent on the reward, from the measurements."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import torch

from bdris_env import BDRISEnv, Config
from bdris_env._parts import has_memory, site_of
from bdris_env._simulation import station_of
from bdris_solvers._numerics import check, one_blas_thread

from .._jobs import training_seed
from .._networks import Choice, Heard, ListeningNetwork, measured_through, sent_for, true_outcome
from .._recipes import read_recipes
from .._runs import LISTENERS, ListeningPolicy, new_listener, refuse_other_actions
from .ascending import RewardAscent
from .direct import refuse_other_rewards
from .learner import Job

_WHITENING_WORLDS = 256
_WHITENING_ROUNDS = 8


class ListeningLearner(RewardAscent):
    """A recurrent network's gradient runs through `n_steps` slots, and through what its choices measured."""

    def __init__(self, job: Job) -> None:
        self.env = job.scenario.make_vec(job.settings["batch_size"])
        self.network = new_listener(self.env.config, job.settings, job.seed)
        if isinstance(self.network, ListeningNetwork):
            self.network.whiten(_some_measurements(job))
        else:
            self.network.survey(station_of(self.env).scales.level_H)
        super().__init__(job, self.network)

    @classmethod
    def adapted(cls, settings: dict[str, Any], config: Config, asked: Mapping[str, Any]) -> dict[str, Any]:
        """A memory pays where the channels last, and only a network with one can choose the patterns."""
        listener = asked.get("listener")
        if listener is None:
            lasting = config.sounding_patterns == "agent" or site_of(config).users_lasting[1] != 0
            listener = "recurrent" if lasting else "plain"
        check.choice("listener", listener, LISTENERS)
        return read_recipes()["direct"]["soundings"][listener]

    @classmethod
    def unknown_entries(cls, config: Config) -> list[str]:
        """It knows those of the pilots, and `refuse` names the others."""
        return []

    @classmethod
    def refuse(cls, config: Config, settings: Mapping[str, Any]) -> None:
        refuse_other_actions(config, settings)
        refuse_other_rewards(config)

    @one_blas_thread
    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        env = self.env
        station = station_of(env)
        rng = np.random.default_rng([self.job.seed, start])
        env.reset(seed=training_seed(self.job.seed, int(rng.integers(2**31))))
        memory = self.network.blank(env.num_envs)
        # Without a memory, only a state such as fair weights makes a second slot worth playing.
        slots = env.config.episode_length if memory is not None or has_memory(env.config) else 1
        for step in range(start, stop):
            heard = Heard.of(station)
            rewards = []
            for left in reversed(range(min(self.job.settings.get("n_steps", 1), slots - station.time))):
                choice, memory = self.network(heard, memory)
                sent = sent_for(env, choice.blocks, choice.beams)
                rewards.append(true_outcome(env, sent).rewards)
                ended = station.time + 1 == slots
                if not ended:
                    env.step(choice.actions(env.config))
                if left:
                    heard = self._heard_after(choice, sent.beam_heard)
            self._climb(torch.stack(rewards), step)
            if ended:
                env.reset()
            memory = self.network.blank(env.num_envs) if ended else memory and memory.detached()
            tick(1)
        return stop

    def _heard_after(self, choice: Choice, beam_heard: torch.Tensor | None) -> Heard:
        """The present slot's measurements, with a gradient in the `choice` of the slot before."""
        heard = Heard.of(station_of(self.env))
        if beam_heard is not None:
            heard = heard._replace(beam_pattern=choice.blocks, beam_heard=beam_heard)
        if choice.patterns is not None:
            heard = heard._replace(
                patterns=choice.patterns, measurements=measured_through(self.env, choice.patterns)
            )
        return heard

    def policy(self, env: BDRISEnv) -> ListeningPolicy:
        return ListeningPolicy(env, self.network)


def _some_measurements(job: Job) -> torch.Tensor:
    env = job.scenario.make_vec(_WHITENING_WORLDS)
    samples = []
    for number in range(_WHITENING_ROUNDS):
        env.reset(seed=training_seed(job.seed, number * _WHITENING_WORLDS))
        heard = Heard.of(station_of(env))
        samples.append(heard.measurements * heard.to_unit)
    return torch.cat(samples)
