"""Temporal-difference learning of what queues are worth under the index rule."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor

from bdris_env import BDRISEnv, Config, RulePolicy
from bdris_env._experts import situation_in
from bdris_env._parts import Traffic
from bdris_solvers._numerics import one_blas_thread

from .._jobs import training_seed
from .._networks import queue_features
from .._runs import ValuePolicy, fill, new_value_network, read_weights, save_weights
from .learner import Diverged, Job, Learner

# Worlds are drawn anew after this many deadlines, since new channels teach more than a long episode.
_DEADLINES_IN_AN_EPISODE = 5


class ValueLearner(Learner):
    """It values the queues after a slot and before the next arrivals, where a choice has no luck in it."""

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.network = new_value_network(job.settings, job.seed)
        if job.checkpoint is not None:
            fill(self.network, read_weights(job.checkpoint), job.folder)
        self.optimizer = torch.optim.Adam(self.network.parameters(), fused=True)
        self.env = job.scenario.make_vec(job.settings["num_envs"])
        self.rule = RulePolicy(self.env, "index")

    @classmethod
    def refuse(cls, config: Config, settings: Mapping[str, Any]) -> None:
        if not Traffic.is_on(config) or config.reward is not None or config.episode_length < 2:
            raise ValueError(
                "value learns what queues are worth in packets: it needs traffic=True, no reward plug-in, "
                "and an episode_length of at least 2"
            )

    @one_blas_thread
    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        step = start
        while step < stop:
            features, rewards = self._episodes(training_seed(self.job.seed, step), tick)
            self._learn(features, rewards, step)
            step += rewards.numel()
        return step

    def policy(self, env: BDRISEnv) -> ValuePolicy:
        return ValuePolicy(env, self.network, self.job.settings)

    def save(self, path: Path) -> None:
        save_weights(self.network, path)

    def _episodes(self, seed: int, tick: Callable[[int], None]) -> tuple[Tensor, Tensor]:
        """What each slot left (slots, worlds, K, columns), and what it earned (slots, worlds)."""
        env, config = self.env, self.env.config
        observations, features, rewards = env.reset(seed=seed)[0], [], []
        for _ in range(min(config.episode_length, _DEADLINES_IN_AN_EPISODE * config.deadline_slots)):
            actions = self.rule.predict(observations)[0]
            situations = [situation_in(self.rule, world) for world in env.worlds]
            observations, _, _, _, info = env.step(actions)
            for situation, rates in zip(situations, info["rates"] / config.data_share):
                left, earned = situation.after(situation.queues[None], rates[None])
                features.append(queue_features(situation, left)[0])
                rewards.append(earned[0] / (situation.weights.mean() or 1.0))
            tick(env.num_envs)
        shape = (-1, env.num_envs)
        return torch.stack(features).unflatten(0, shape), torch.tensor(rewards).float().reshape(shape)

    def _learn(self, features: Tensor, rewards: Tensor, step: int) -> None:
        settings, rng = self.job.settings, np.random.default_rng([self.job.seed, step])
        self.optimizer.param_groups[0]["lr"] = self.job.learning_rate(step)
        inputs = features[:-1].flatten(0, 1)
        for _ in range(settings["n_epochs"]):
            # A constant in every value changes no choice, so the network is spared learning it.
            targets = self._lambda_returns(features, rewards - rewards.mean())[:-1].flatten()
            for batch in torch.from_numpy(rng.permutation(len(inputs))).split(settings["batch_size"]):
                loss = torch.nn.functional.mse_loss(self.network(inputs[batch]), targets[batch])
                if not loss.isfinite():
                    raise Diverged(f"the loss is not finite at step {step}: try a lower learning_rate")
                self.optimizer.zero_grad()
                loss.backward()
                self.optimizer.step()

    @torch.no_grad()
    def _lambda_returns(self, features: Tensor, rewards: Tensor) -> Tensor:
        gamma, trace = self.job.settings["gamma"], self.job.settings["gae_lambda"]
        values = self.network(features.flatten(0, 1)).reshape(rewards.shape)
        returns = values.clone()
        for slot in reversed(range(len(returns) - 1)):
            later = (1 - trace) * values[slot + 1] + trace * returns[slot + 1]
            returns[slot] = rewards[slot + 1] + gamma * later
        return returns
