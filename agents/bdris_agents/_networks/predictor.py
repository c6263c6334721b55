"""The network that chooses an action's taps."""

import torch
from torch import Tensor, nn

from .layers import head

# Older estimates than these get no tap.
_MOST_ESTIMATES = 5
_PREDICTOR_WIDTH = 64


class Predictor(nn.Module):
    """Each user's taps, from the sizes of its estimates' differences and the angles between them."""

    def __init__(self, history: int) -> None:
        super().__init__()
        self.used = used = min(history, _MOST_ESTIMATES)
        self.head = head((used + 2) * (used - 1) // 2, _PREDICTOR_WIDTH, used - 1)

    def forward(self, estimates: Tensor) -> Tensor:
        series = torch.view_as_real(estimates[:, : self.used].permute(0, 3, 1, 2)).flatten(3)
        orders = torch.stack([series.diff(order, dim=2)[:, :, 0] for order in range(self.used)], dim=2)
        products = orders @ orders.mT
        sizes = (products.diagonal(dim1=2, dim2=3) + 1e-9 * products[..., 0, :1] + 1e-300).sqrt()
        rows, columns = torch.triu_indices(self.used, self.used, 1)
        cosines = products[..., rows, columns] / (sizes[..., rows] * sizes[..., columns])
        taps = self.head(torch.cat([(sizes[..., 1:] / sizes[..., :1]).log() + 1, 2 * cosines], 2).float())
        return nn.functional.pad(taps.tanh(), (0, estimates.shape[1] - self.used)).flatten(1)
