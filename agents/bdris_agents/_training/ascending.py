"""What the learners share that climb the reward itself."""

from itertools import count
from pathlib import Path

import torch
from torch import nn

from .._runs import fill, read_weights, save_weights
from .learner import Diverged, Job, Learner

_WARM_UP_STEPS = 40
# Every gradient is scaled to this norm, or the highest powers would have the most say.
_GRADIENT_NORM = 0.01


class RewardAscent(Learner):
    differentiates_the_task = True

    def __init__(self, job: Job, network: nn.Module) -> None:
        super().__init__(job)
        self._trained = network
        if job.checkpoint is not None:
            fill(network, read_weights(job.checkpoint), job.folder)
        self.optimizer = torch.optim.Adam(network.parameters(), betas=(0.9, 0.99), fused=True)
        self.updates = count(1)

    def save(self, path: Path) -> None:
        save_weights(self._trained, path)

    def _climb(self, rewards: torch.Tensor, step: int) -> None:
        warmth = min(1.0, next(self.updates) / _WARM_UP_STEPS)
        self.optimizer.param_groups[0]["lr"] = warmth * self.job.learning_rate(step)
        self.optimizer.zero_grad()
        (-rewards.mean()).backward()
        if not nn.utils.clip_grad_norm_(self._trained.parameters(), _GRADIENT_NORM).isfinite():
            raise Diverged(f"the gradient is not finite at step {step}: try a lower learning_rate")
        self.optimizer.step()
