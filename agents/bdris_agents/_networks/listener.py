"""The plain network of `direct` for soundings: from one slot's measurements to Θ and the beams.

The same layers serve every user, and exchange a summary. They give channels of their own making, and a
steering matrix. Θ and W then have the compact form on those. Only the reward teaches what the channels are.
"""

import torch
from torch import Tensor, nn

from bdris_env import Config
from bdris_env._parts import reflections
from bdris_solvers._link import effective_channels

from .layers import mlp, starting_at_zero
from .rates import structured_precoder
from .sounding import Choice, Heard, feasible

# The inputs' strong directions are scaled down to about this share of their mean power.
_FLATTENING = 0.3


def _as_complex(reals: Tensor) -> Tensor:
    return torch.complex(*reals.chunk(2, -1))


class _Exchange(nn.Module):
    """Each user's features, given those of all users."""

    def __init__(self, width: int) -> None:
        super().__init__()
        self.norm = nn.LayerNorm(width)
        self.own = nn.Linear(width, width)
        self.shared = nn.Linear(2 * width, width)
        self.change = nn.Linear(width, width)

    def forward(self, users: Tensor) -> Tensor:
        normed = self.norm(users)
        summary = torch.cat([normed.mean(1, True), normed.amax(1, True)], dim=2)
        return users + self.change(nn.functional.silu(self.own(normed) + self.shared(summary)))


class ListeningNetwork(nn.Module):
    whitening: Tensor

    def __init__(self, config: Config, width: int, layers: int) -> None:
        super().__init__()
        assert config.soundings is not None
        N, L, _ = config.sizes
        heard = config.soundings * L
        self.groups = config.groups
        self.direct_link = config.direct_link
        self.makes_beams = not config.beam_sounding
        self.register_buffer("whitening", torch.eye(heard, dtype=torch.complex64).view(torch.float32).clone())
        self.embed = mlp(2 * heard + 1, width, width, width)
        self.exchanges = nn.ModuleList(_Exchange(width) for _ in range(layers))
        self.norm = nn.LayerNorm(width)
        self.to_h = nn.Linear(width, 2 * N)
        self.to_g = starting_at_zero(nn.Linear(2 * heard, 2 * L))
        self.to_rest = starting_at_zero(nn.Linear(width, 4 * L + 4))
        self.usual_E = nn.Parameter(torch.randn(N, 2 * L) / 2**0.5)
        self.to_E = starting_at_zero(nn.Linear(width, 2 * N * L))

    @torch.no_grad()
    def whiten(self, heard: Tensor) -> None:
        """Scale the inputs by a sample of them. A direct link would otherwise drown the surface's paths."""
        rows = self._rows(heard).flatten(0, 1)
        powers, axes = torch.linalg.eigh(rows.mH @ rows / len(rows))
        scaled = axes / (powers + _FLATTENING * powers.mean()).sqrt()
        scaled = scaled / (rows @ scaled).abs().square().mean().sqrt()
        self.whitening.copy_(scaled.resolve_conj().contiguous().view(torch.float32))

    def _rows(self, heard: Tensor) -> Tensor:
        return heard.flatten(1, 2).mT.to(torch.complex64)

    def blank(self, batch: int) -> None:
        """It has no memory."""

    def forward(self, known: Heard, memory: None) -> tuple[Choice, None]:
        heard = known.measurements * known.to_unit
        L = heard.shape[2]
        inputs = torch.view_as_real(self._rows(heard) @ self.whitening.view(torch.complex64)).flatten(2)
        weights = known.weights / (known.weights.mean(1, True) + 1e-30)
        users = self.embed(torch.cat([inputs, weights[..., None].float() - 1], dim=2))
        for exchange in self.exchanges:
            users = exchange(users)
        users = self.norm(users)
        steering, correction, scalars = self.to_rest(users).split([2 * L, 2 * L, 4], dim=2)
        powers, prices, gates, strengths = scalars.unbind(2)

        N = len(self.usual_E)
        H = _as_complex(self.to_h(users)).mT / N
        E = _as_complex(self.usual_E + self.to_E(users.mean(1)).unflatten(1, (N, -1)) / 4)
        G = heard.mean(1).to(H.dtype) * self.direct_link + _as_complex(self.to_g(inputs)).mT
        first = G.mH if self.direct_link else torch.eye(*G.mH.shape[1:])
        C = gates.exp()[..., None] * first + _as_complex(steering)
        # The product lacks rank, and in single precision its rounding would decide the rest of Θ.
        by_group = (each.to(torch.complex128).unflatten(1, (self.groups, -1)) for each in (H @ C, E))
        blocks = feasible(_blocks_of(*by_group))
        shares = powers.double().softmax(1), prices.double().softmax(1)
        if not self.makes_beams:
            return Choice(blocks, shares), None
        reflected = reflections(blocks[:, None].to(H.dtype), E)[:, 0]
        F = (effective_channels(H, reflected, G) + _as_complex(correction).mT) * strengths.exp()[:, None]
        return Choice(blocks, structured_precoder(F.to(torch.complex128), *shares)), None


def _blocks_of(left: Tensor, right: Tensor) -> Tensor:
    """left·right^H for each group. A product of single rows is slow, so a diagonal surface gets a sum."""
    return (left * right.conj()).sum(3, True) if left.shape[2] == 1 else left @ right.mH
