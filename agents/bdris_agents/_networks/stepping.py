"""The network of `warm-start`: it steers one projected gradient step from the held (Θ, W).

With an output of zero it takes the step of the rule `gradient`. It learns how long the step is, how much each
user counts in it, and whose beam is brought back.
"""

import torch
from torch import Tensor, nn

from bdris_solvers._link import effective_channels

from .factors import symmetric_unitary
from .layers import UserNetwork, starting_at_zero
from .rates import rate_gradient, reception, structured_precoder, unit, wmmse_step

# Stored networks count on these.
_USUAL_STEP, _USUAL_REVIVAL = 30.0, 0.4
_FEATURES, _OUTPUTS = 6, 5


def _reflected(theta: Tensor, E: Tensor) -> Tensor:
    return (theta @ E.unflatten(1, (theta.shape[1], -1))).flatten(1, 2)


def _features(H: Tensor, E: Tensor, F: Tensor, W: Tensor, weights: Tensor) -> Tensor:
    """(batch, K, features), on logarithmic scales."""
    _, signal, disturbance = reception(F, W)
    powers, reached, own = (each.abs().square().sum(1) for each in (W, F, H))
    alone = own * E.abs().square().sum(1).mean(1, True)
    columns = [1 + signal / disturbance, disturbance, powers * W.shape[2] + 0.01, 1 + reached, 1 + alone]
    columns = [each.log() / 2 for each in columns] + [(weights + 0.01).log()]
    columns[4] = 4 * (columns[4] - columns[4].mean(1, True))
    return torch.stack(columns, dim=2).float()


class StepNetwork(nn.Module):
    def __init__(self, width: int) -> None:
        super().__init__()
        self.body, self.head = UserNetwork(_FEATURES, width), starting_at_zero(nn.Linear(width, _OUTPUTS))

    def forward(
        self, H: Tensor, E: Tensor, G: Tensor, weights: Tensor, theta: Tensor, W: Tensor
    ) -> tuple[Tensor, Tensor, Tensor]:
        """The next blocks of Θ, ΘE and W, for a batch of channels at the ports."""
        weights = torch.where(weights.any(1, True), weights, 1.0)
        weights = weights / weights.mean(1, True)
        F = effective_channels(H, _reflected(theta, E), G)
        outputs = self.head(self.body(_features(H, E, F, W, weights))).double()
        revival, before, during, after, length = (3 * (outputs / 3).tanh()).exp().unbind(2)

        equal = torch.full_like(weights, 1 / weights.shape[1])
        beams = structured_precoder(F, equal, equal) * (_USUAL_REVIVAL * revival * (weights > 0))[:, None]
        phases = torch.polar(torch.ones_like(equal), (beams.conj() * W).sum(1).detach().angle())
        W = wmmse_step(F, unit(W + beams * phases[:, None], (1, 2)), weights * before)

        pulls, incident = H @ rate_gradient(F, W, weights * during), E @ W
        gradient = pulls.unflatten(1, (theta.shape[1], -1)) @ incident.unflatten(1, (theta.shape[1], -1)).mH
        step = _USUAL_STEP * length.mean(1)[:, None, None, None] * unit(gradient, (2, 3))
        reflected = _reflected(theta := symmetric_unitary(theta + step), E)
        return theta, reflected, wmmse_step(effective_channels(H, reflected, G), W, weights * after)
