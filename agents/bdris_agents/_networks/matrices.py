"""Layers on square matrices that, like C, turn into P^H M P when users and antennas are permuted and rephased
together. Products, adjoints and gates on moduli keep that, so a stack of them is equivariant.
"""

import torch
from torch import Tensor, nn

from .layers import mlp


def squared(matrices: Tensor, side: int) -> Tensor:
    """Padded with zeros. Only users and antennas that have a partner can then change places."""
    return nn.functional.pad(matrices, (0, side - matrices.shape[-1], 0, side - matrices.shape[-2]))


def conjugate_pairs(X: Tensor) -> list[Tensor]:
    """H^T E takes the phases on both sides, so only its products with its own conjugate turn like C."""
    return [left.conj() @ right for left in (X, X.mT) for right in (X, X.mT)]


def mix(weights: Tensor, matrices: Tensor) -> Tensor:
    """Real combinations of the channels of complex matrices (channels, batch, K, K)."""
    mixed = weights @ torch.view_as_real(matrices.resolve_conj()).flatten(1)
    return torch.view_as_complex(mixed.reshape(-1, *matrices.shape[1:], 2))


def mixer(inputs: int, outputs: int, gain: float = 1.0) -> nn.Parameter:
    return nn.Parameter(torch.randn(outputs, inputs) * gain / inputs**0.5)


class MatrixLayer(nn.Module):
    def __init__(self, channels: int, width: int) -> None:
        super().__init__()
        self.factors, self.merge = mixer(2 * channels, 2 * channels), mixer(2 * channels, channels, 0.3)
        self.norm = nn.LayerNorm(width)
        self.nodes = mlp(2 * width + 3 * channels, width, width)
        self.from_nodes, self.from_entries = nn.Linear(width, 3 * channels), mixer(channels, channels)

    def forward(self, matrices: Tensor, nodes: Tensor) -> tuple[Tensor, Tensor]:
        sizes = (matrices.real**2 + matrices.imag**2 + 1e-4).sqrt()
        invariants = torch.cat([matrices.diagonal(dim1=2, dim2=3).real, sizes.mean(3), sizes.mean(2)])
        normed = self.norm(nodes)
        summary = normed.mean(1, True).expand_as(normed)
        nodes = nodes + self.nodes(torch.cat([normed, summary, invariants.permute(1, 2, 0)], dim=2))
        rows, columns, diagonal = self.from_nodes(nodes).permute(2, 0, 1).chunk(3)
        entries = (self.from_entries @ sizes.flatten(1)).view_as(sizes)
        gates = torch.tanh(entries + rows[..., :, None] + columns[..., None, :])
        left, right = mix(self.factors, torch.cat([matrices, matrices.mH])).chunk(2)
        update = mix(self.merge, torch.cat([left @ right, left * gates]))
        return matrices + update + torch.diag_embed(0.3 * diagonal), nodes
