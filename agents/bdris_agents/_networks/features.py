"""From the `features` observation to what each user has of its own, on scales of order one.

Stored networks count on the order of these columns.
"""

import torch
from torch import Tensor, nn

Layout = dict[str, tuple[int, int]]
_BACKLOG = ("work", "needed_rates", "oldest_work", "oldest_ages")


class Features(nn.Module):
    """Gives (batch, K, `size`). `aims` is the number of taps or probing entries that a user has."""

    def __init__(self, layout: Layout, channel_columns: int) -> None:
        super().__init__()
        self.slices = {name: slice(*ends) for name, ends in layout.items()}
        self.users = layout["weights"][1] - layout["weights"][0]
        widths = {name: (stop - start) // self.users for name, (start, stop) in layout.items()}
        self.aims = widths.get("lag_correlations", 0) + ("uncertainty" in layout)
        others = ("log_average_rates", "lag_correlations", "uncertainty", "dopplers", *_BACKLOG)
        self.size = channel_columns + sum(widths.get(name, 0) for name in others)

    def part(self, observations: Tensor, name: str) -> Tensor:
        return observations[:, self.slices[name]]

    def of_channels(self, observations: Tensor) -> list[Tensor]:
        raise NotImplementedError

    def forward(self, observations: Tensor) -> Tensor:
        def each_user(name: str) -> Tensor:
            return self.part(observations, name).reshape(len(observations), self.users, -1)

        columns = [torch.stack(self.of_channels(observations), dim=2)]
        if "log_average_rates" in self.slices:
            columns.append(each_user("log_average_rates").clamp(min=-5))
        if "lag_correlations" in self.slices:
            columns.append((1.001 - each_user("lag_correlations")).log() + 1)
        if "uncertainty" in self.slices:
            columns += [5 * each_user("uncertainty") - 2, 2 * each_user("dopplers")]
        if "work" in self.slices:
            columns += [1.5 * each_user(name) for name in _BACKLOG]
        return torch.cat(columns, dim=2)


class GramFeatures(Features):
    """For the `compact` action. Several `surfaces` all get one C, as they have at an optimum."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout, 4)
        self.antennas = (layout["cross"][1] - layout["cross"][0]) // (2 * self.users)
        start, stop = layout.get("surface_grams", (0, 0))
        self.surfaces = (stop - start) // (self.users + self.antennas) ** 2 or 1

    def hermitian(self, observations: Tensor, name: str, side: int) -> Tensor:
        packed = self.part(observations, name).reshape(-1, side, side)
        return torch.complex(packed + packed.mT, packed - packed.mT) / 2

    def matrix(self, observations: Tensor, name: str, rows: int) -> Tensor:
        pairs = self.part(observations, name).reshape(len(observations), rows, -1, 2)
        return torch.complex(pairs[..., 0], pairs[..., 1])

    def of_channels(self, observations: Tensor) -> list[Tensor]:
        packed = self.part(observations, "gram_H").reshape(-1, self.users, self.users)
        gains = packed.diagonal(dim1=1, dim2=2) + 1e-6
        overlaps = (packed**2 + packed.mT**2) / (2 * gains[:, :, None] * gains[:, None, :])
        weights = (self.part(observations, "weights") + 1e-3).log()
        log_priorities = weights + gains.log()
        return [
            2 * gains.log(),
            2 * (overlaps.sum(dim=2) - 1),
            weights,
            2 * (log_priorities - log_priorities.amax(1, True)).clamp(min=-3),
        ]


class Summary(Features):
    """For `priorities` and `flight`."""

    def __init__(self, layout: Layout) -> None:
        super().__init__(layout, 4 + ("direct_gains" in layout))

    def of_channels(self, observations: Tensor) -> list[Tensor]:
        gains, crowding, weights = (
            self.part(observations, name) for name in ("gains", "crowding", "weights")
        )
        columns = [2 * gains, 3 * crowding, weights, 2 * self.part(observations, "gain_E").expand_as(gains)]
        return columns + [self.part(observations, name) for name in self.slices.keys() & {"direct_gains"}]
