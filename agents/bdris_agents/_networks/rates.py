"""The weighted sum rate in torch."""

import torch
from torch import Tensor


def reception(F: Tensor, W: Tensor, noise: Tensor | float = 1.0) -> tuple[Tensor, Tensor, Tensor]:
    """A = F^H W, each user's signal power, and its interference plus noise."""
    A = F.mH @ W
    received = A.real**2 + A.imag**2
    others = 1 - torch.eye(A.shape[-1], dtype=received.dtype, device=A.device)
    return A, received.diagonal(dim1=-2, dim2=-1), (received * others).sum(-1) + noise


def user_rates(F: Tensor, W: Tensor, noise: Tensor | float = 1.0) -> Tensor:
    _, signal, disturbance = reception(F, W, noise)
    return torch.log1p(signal / disturbance) / torch.log(signal.new_tensor(2.0))


def torch_weighted_sum_rate(
    H: Tensor,
    E: Tensor,
    theta: Tensor,
    W: Tensor,
    G: Tensor | None = None,
    weights: Tensor | None = None,
    noise: Tensor | float = 1.0,
) -> Tensor:
    """Σ_k δ_k log2(1 + SINR_k) for F^H = G^H + H^H Θ E, differentiable in every argument.

    H (..., N, K), E (..., N, L), theta (..., N, N), W and G (..., L, K) are complex; weights and noise
    are real, (..., K). Leading axes broadcast, and are the result's shape.
    """
    F = (theta @ E).mH @ H
    rates = user_rates(F if G is None else F + G, W, noise)
    return (rates if weights is None else weights * rates).sum(-1)
