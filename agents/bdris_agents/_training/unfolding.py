"""Training the unfolded network."""

from collections.abc import Callable
from pathlib import Path

import torch
from torch import nn

from bdris_env import BDRISEnv

from .._jobs import training_seed
from .._networks import torch_weighted_sum_rate
from .._runs import (
    UnfoldedNetwork,
    UnfoldedPolicy,
    load_network,
    network_inputs,
    save_network,
)
from .learner import Job


class UnfoldedLearner:
    """Climbs the WSR of the known problems, on fresh channels each step. No expert is asked."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.network = (
            UnfoldedNetwork(job.settings["layers"])
            if job.checkpoint is None
            else load_network(job.checkpoint)
        )
        self.optimizer = torch.optim.Adam(self.network.parameters())
        self.env = job.scenario.make_vec(job.settings["batch_size"])

    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        self.env.reset(seed=training_seed(self.job.seed, start * self.env.num_envs))
        for step in range(start, stop):
            inputs, _ = network_inputs([world.known_problem() for world in self.env.worlds])
            _, h, e, _, G, weights = inputs
            blocks, W = self.network(*inputs)
            middle = torch.einsum("bgij,gh->bgihj", blocks, torch.eye(blocks.shape[1], dtype=h.dtype))
            wsr = torch_weighted_sum_rate(h, e, middle.flatten(3).flatten(1, 2), W, G, weights)
            self.optimizer.param_groups[0]["lr"] = self.job.learning_rate(step)
            self.optimizer.zero_grad()
            (-wsr.mean()).backward()
            nn.utils.clip_grad_norm_(self.network.parameters(), 0.1)
            self.optimizer.step()
            self.env.reset()
            tick(1)
        return stop

    def policy(self, env: BDRISEnv) -> UnfoldedPolicy:
        return UnfoldedPolicy(env, self.network)

    def save(self, path: Path) -> None:
        save_network(self.network, path)
