"""The network of `value`: what the queues that a slot leaves behind will earn, before the next arrivals.

Stored networks count on the order of the features' columns.
"""

import numpy as np
import torch
from torch import Tensor, nn

from bdris_env._parts import Situation, backlog_of
from bdris_solvers._numerics import Array

from .layers import UserNetwork, starting_at_zero

_COLUMNS = 12


def queue_features(situation: Situation, queues: Array) -> Tensor:
    """(batch, K, columns) of order one, for `queues` (batch, K, deadline) on the situation's channels."""
    deadline, alone, weights = situation.config.deadline_slots, situation.rates_alone, situation.weights
    work, needed, oldest_work, ages = backlog_of(queues)
    waiting, slots_left = work > 0, deadline + 1 - ages
    features = np.empty((*work.shape, _COLUMNS), np.float32)
    columns = (
        waiting,
        1.5 * np.log1p(work),
        3 * np.minimum(needed / alone, 1.5),
        2 * oldest_work,
        2 * ages / deadline,
        2 * waiting / slots_left,
        3 * np.minimum(oldest_work / alone / slots_left, 1.5),
        np.minimum(oldest_work / alone, 4) / 1.5,
        4 * np.log(np.clip(alone * deadline / 5, 0.2, 5)),
        3 * waiting @ _overlaps(situation),
        weights / (weights.mean() or 1.0) - 1,
        np.log1p(np.multiply(situation.config.arrival_rate, deadline)) - 1,
    )
    for place, column in enumerate(columns):
        features[..., place] = column
    return torch.from_numpy(features)


def _overlaps(situation: Situation) -> Array:
    """The squared cosine between every two users' channels; zero on the diagonal."""
    H = situation.builder.hardware.spread(situation.hops.H[0])
    directions = H / (np.linalg.norm(H, axis=0) + 1e-300)
    return np.abs(directions.conj().T @ directions) ** 2 * (1 - np.eye(H.shape[1]))


class QueueValueNetwork(nn.Module):
    """From `queue_features` to a value (batch), in packets of the mean weight."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.body, self.head = UserNetwork(_COLUMNS, width), starting_at_zero(nn.Linear(width, 1))

    def forward(self, features: Tensor) -> Tensor:
        return self.head(nn.functional.silu(self.body(features))).sum((1, 2))
