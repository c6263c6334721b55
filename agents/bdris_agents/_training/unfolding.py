"""Training the unfolded network."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import torch
from torch import nn

from bdris_env import BDRISEnv, Config
from bdris_env._arguments import refuse_other_links
from bdris_env._parts import Traffic
from bdris_solvers._objectives import is_plain_wsr

from .._jobs import training_seed
from .._networks import block_diagonal, torch_weighted_sum_rate
from .._runs import (
    UnfoldedNetwork,
    UnfoldedPolicy,
    load_network,
    network_inputs,
    refuse_hardware,
    save_network,
)
from .learner import Job, Learner


class UnfoldedLearner(Learner):
    """Climbs the WSR of the known problems, on fresh channels each step. No expert is asked."""

    differentiates_the_task = True

    def __init__(self, job: Job) -> None:
        super().__init__(job)
        self.network = (
            UnfoldedNetwork(job.settings["layers"])
            if job.checkpoint is None
            else load_network(job.checkpoint)
        )
        self.optimizer = torch.optim.Adam(self.network.parameters())
        self.env = job.scenario.make_vec(job.settings["batch_size"])

    @classmethod
    def refuse(cls, config: Config, settings: Mapping[str, Any]) -> None:
        refuse_other_links(config, "unfolded")
        if config.reward is not None:
            raise ValueError(
                "unfolded climbs the WSR, and cannot follow a reward plug-in: use ppo, sac or td3"
            )
        if config.action_mode == "priorities" or Traffic.is_on(config):
            raise ValueError("unfolded climbs the WSR over Θ and W: it suits neither priorities nor traffic")
        if not is_plain_wsr(config):
            raise ValueError("unfolded climbs the WSR, and knows no other objective or minimum rate")
        refuse_hardware(config)

    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        self.env.reset(seed=training_seed(self.job.seed, start * self.env.num_envs))
        for step in range(start, stop):
            inputs, _ = network_inputs([world.known_problem() for world in self.env.worlds])
            _, h, e, _, G, weights = inputs
            blocks, W = self.network(*inputs)
            wsr = torch_weighted_sum_rate(h, e, block_diagonal(blocks), W, G, weights)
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
