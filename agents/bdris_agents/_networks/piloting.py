"""The network that steers a drone. It is shown no map, and learns the one that it flies over."""

import torch
from torch import Tensor, nn

from bdris_env._parts import OFFSET_SCALE

from .features import Layout, Summary
from .layers import UserNetwork, starting_at_zero

# A shadow has sharp edges, which a small network cannot draw from bare coordinates. Stored ones need this.
_HARMONICS = 6


class FlightFeatures(Summary):
    def __init__(self, layout: Layout) -> None:
        super().__init__(layout)
        self.size += 9 + 8 * _HARMONICS

    def of_channels(self, observations: Tensor) -> list[Tensor]:
        """Behind a building a gain is many times lower than on any other task."""
        gains, crowding, weights, gain_E, *direct = super().of_channels(observations)
        return [gains / 4 + 1, crowding / 3, weights, gain_E / 4, *direct]

    def forward(self, observations: Tensor) -> Tensor:
        seen, moves = (
            self.part(observations, name).unflatten(1, (-1, 2)) for name in ("user_offsets", "user_moves")
        )
        offsets = seen.sinh() / OFFSET_SCALE
        drone = self.part(observations, "drone_position")[:, None].expand_as(offsets)
        places = torch.cat([drone, drone + offsets], dim=2)
        phases = (places[..., None] * torch.pi * torch.arange(1, _HARMONICS + 1)).flatten(2)
        nearness = (offsets.square().sum(2, True) + 0.02).log() / 2
        columns = [super().forward(observations), places, seen, nearness, moves]
        return torch.cat([*columns, phases.sin() / 2, phases.cos() / 2], dim=2)


class Pilot(nn.Module):
    """Each user proposes a move, or odds for `choices` moves, and a weight for its proposal."""

    def __init__(self, features: FlightFeatures, width: int, choices: int) -> None:
        super().__init__()
        self.features, self.body = features, UserNetwork(features.size, width)
        self.head = nn.Sequential(nn.SiLU(), starting_at_zero(nn.Linear(width, 1 + (choices or 2))))

    def forward(self, observations: Tensor) -> Tensor:
        outputs = self.head(self.body(self.features(observations)))
        return (outputs[..., :1].softmax(1) * outputs[..., 1:]).sum(1)
