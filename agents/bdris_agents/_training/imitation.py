"""Behaviour cloning and DAgger. The result is a PPO model, so PPO can take it further."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import torch
from gymnasium.spaces import flatdim

from bdris_solvers._numerics import Array

from .._data import demonstrate, open_dataset, rehearse_labels
from .._jobs import LocalFile, Scenario, atomic, training_seed
from .._scoring import TunedRule, make_actor, resolve_expert
from .learner import Job
from .models import ModelLearner


def _loss(distribution: Any, labels: torch.Tensor) -> torch.Tensor:
    """The squared distance from the mean action, or for levels the cross-entropy."""
    if labels.is_floating_point():
        return torch.nn.functional.mse_loss(distribution.mode(), labels)
    return -distribution.log_prob(labels).mean() / labels[0].numel()


class Cloner(ModelLearner):
    """Fits the policy to the expert's labels."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        actions: Any = self.native.single_action_space
        self.observations = np.empty((0, flatdim(self.native.single_observation_space)), np.float32)
        self.labels = np.empty((0, *actions.shape), actions.dtype)
        if job.dataset is not None:
            episodes = open_dataset(job.dataset)[0].iterate_episodes()
            self.add([(episode.observations, episode.infos["expert_action"]) for episode in episodes])

    def new_model(self) -> Any:
        return self.new_ppo()

    def add(self, pairs: list[tuple[Array, Array]]) -> None:
        self.observations = np.concatenate([self.observations, *(pair[0] for pair in pairs)])
        self.labels = np.concatenate([self.labels, *(pair[1] for pair in pairs)])

    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        if start == 0 and self.env.norm_obs:
            self.env.obs_rms.update(self.observations)  # type: ignore[union-attr]
        inputs, labels = (
            torch.from_numpy(self.policy().normalise(self.observations)),
            torch.from_numpy(self.labels),
        )
        policy, rng = self.model.policy, np.random.default_rng([self.job.seed, start])
        for step in range(start, stop):
            batch = rng.integers(len(inputs), size=self.job.settings["batch_size"])
            loss = _loss(policy.get_distribution(inputs[batch]), labels[batch])
            policy.optimizer.param_groups[0]["lr"] = self.job.learning_rate(step)
            policy.optimizer.zero_grad()
            loss.backward()
            torch.nn.utils.clip_grad_norm_(policy.parameters(), 0.1)
            policy.optimizer.step()
            tick(1)
        return stop


def _labelled_episode(
    scenario: Scenario, method: str | TunedRule, run: LocalFile | None, seed: int
) -> tuple[Array, Array]:
    learner = None if run is None else make_actor(run, scenario.make(), seed)
    [episode] = demonstrate(scenario, method, [seed], learner=learner)
    return episode["observations"], episode["expert_action"]


class Dagger(Cloner):
    """Before each round of cloning, the expert labels episodes played by the last checkpoint."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.expert = resolve_expert(job.settings["expert"], self.native.config)
        self.rounds = job.folder / "rounds"
        self.included: set[Path] = set()

    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        job, count = self.job, self.job.settings["episodes_per_round"]
        path = self.rounds / f"{start:012}.npz"
        if not path.exists():
            seeds = [training_seed(job.seed, start * count + i) for i in range(count)]
            play = partial(
                _labelled_episode,
                job.scenario,
                self.expert,
                LocalFile(job.folder) if start else None,
            )
            rehearse_labels(job.scenario, self.expert, job.workers)
            played = dict(job.workers.run("episodes for the expert to label", play, seeds))
            observations, labels = (np.concatenate([played[seed][i] for seed in seeds]) for i in range(2))
            with atomic(path) as temporary:
                np.savez(temporary, observations=observations, labels=labels)
        for stored in sorted(set(self.rounds.glob("[0-9]*.npz")) - self.included):
            with np.load(stored) as arrays:
                self.add([(arrays["observations"], arrays["labels"])])
            self.included.add(stored)
        return super().advance(start, stop, tick)
