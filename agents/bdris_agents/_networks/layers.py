"""Layers that several networks share."""

from itertools import pairwise

import torch
from torch import Tensor, nn


def mlp(*sizes: int) -> nn.Sequential:
    layers = [layer for pair in pairwise(sizes) for layer in (nn.Linear(*pair), nn.SiLU())]
    return nn.Sequential(*layers[:-1])


def starting_at_zero(layer: nn.Linear) -> nn.Linear:
    nn.init.zeros_(layer.weight)
    nn.init.zeros_(layer.bias)
    return layer


def head(inputs: int, width: int, outputs: int) -> nn.Module:
    return nn.Sequential(mlp(inputs, width, width), nn.SiLU(), starting_at_zero(nn.Linear(width, outputs)))


class UserNetwork(nn.Module):
    """The same layers for every user, each seeing a summary of all users."""

    def __init__(self, inputs: int, width: int) -> None:
        super().__init__()
        self.own, self.mixed = mlp(inputs, width, width), mlp(width, width, width)
        self.summary = nn.Linear(2 * width, width)

    def forward(self, users: Tensor) -> Tensor:
        own = self.own(users)
        return own + self.mixed(own + self.summary(torch.cat([own.mean(1, True), own.amax(1, True)], dim=2)))
