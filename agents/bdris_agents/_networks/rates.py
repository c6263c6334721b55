"""Rates and precoders in torch, at power 1 and noise 1 unless a noise is given."""

import torch
from torch import Tensor

from bdris_solvers._link import effective_channels


def reception(F: Tensor, W: Tensor, noise: Tensor | float = 1.0) -> tuple[Tensor, Tensor, Tensor]:
    """A = F^H W, each user's signal power, and its interference plus noise."""
    A = F.mH @ W
    received = A.real**2 + A.imag**2
    others = 1 - torch.eye(A.shape[-1], dtype=received.dtype, device=A.device)
    return A, received.diagonal(dim1=-2, dim2=-1), (received * others).sum(-1) + noise


def user_rates(F: Tensor, W: Tensor, noise: Tensor | float = 1.0) -> Tensor:
    _, signal, disturbance = reception(F, W, noise)
    return torch.log1p(signal / disturbance) / torch.log(signal.new_tensor(2.0))


def squares(A: Tensor) -> Tensor:
    return A.real**2 + A.imag**2


def unit(A: Tensor, dims: tuple[int, ...]) -> Tensor:
    """Zero stays zero."""
    sizes = squares(A).sum(dims, keepdim=True)
    return A * torch.where(sizes > 1e-290, sizes, torch.inf).rsqrt()


def shares_of(entries: Tensor) -> Tensor:
    """The powers or the prices that an action's entries say."""
    shares = (1 + entries) ** 2 + 1e-30
    return shares / shares.sum(1, True)


def _unit_beams(F: Tensor, prices: Tensor) -> Tensor:
    L, K = F.shape[1:]
    priced = F * prices[:, None]
    system = priced @ F.mH if L <= K else priced.mH @ F
    floor = (1e-14 * system.diagonal(dim1=1, dim2=2).real.sum(1)).clamp(min=1)
    system = system + floor[:, None, None] * torch.eye(min(L, K))
    return unit(torch.linalg.solve(system, F, left=L <= K), (1,))


def structured_precoder(F: Tensor, powers: Tensor, prices: Tensor) -> Tensor:
    return unit(_unit_beams(F, prices) * powers.sqrt()[:, None], (1, 2))


def mixed_precoder(F: Tensor, X: Tensor, prices: Tensor) -> Tensor:
    W = unit(_unit_beams(F, prices[None])[..., : X.shape[1]] @ X, (1, 2))
    return torch.where(W.any((1, 2), True), W, W[0].numel() ** -0.5)


def multipliers(F: Tensor, W: Tensor, weights: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    """A = F^H W, and FP's Σ1 and Σ2."""
    A, signal, disturbance = reception(F, W)
    own = weights / disturbance
    return A, own * A.diagonal(dim1=1, dim2=2), own * signal / (signal + disturbance)


def rate_gradient(F: Tensor, W: Tensor, weights: Tensor) -> Tensor:
    """Of the WSR in F^H W."""
    A, sigma1, sigma2 = multipliers(F, W, weights)
    return torch.diag_embed(sigma1) - sigma2[..., None] * A


def wmmse_step(F: Tensor, W: Tensor, weights: Tensor) -> Tensor:
    _, sigma1, sigma2 = multipliers(F, W, weights)
    shares = sigma2 / (sigma2.sum(1, True) + 1e-30)
    system = (F * shares[:, None]) @ F.mH + torch.eye(F.shape[1])
    return unit(torch.linalg.solve(system, F * sigma1[:, None]), (1, 2))


def torch_weighted_sum_rate(
    H: Tensor,
    E: Tensor,
    theta: Tensor,
    W: Tensor,
    G: Tensor | None = None,
    weights: Tensor | None = None,
    noise: Tensor | float = 1.0,
) -> Tensor:
    """Work out Σ_k δ_k log2(1 + SINR_k) for F^H = G^H + H^H Θ E, with a gradient in every argument.

    Args:
        H, E: the complex channels, shaped (..., N, K) and (..., N, L).
        theta, W: the complex configuration, shaped (..., N, N) and (..., L, K).
        G: the direct link (..., L, K), or None.
        weights: the real weights δ (..., K). By default they are all 1.
        noise: the noise power in the unit of W's squares, as one value or shaped (..., K).

    Returns:
        The WSR in bit/s/Hz. Its shape is that of the leading axes, which are broadcast.
    """
    F = effective_channels(H, theta @ E, 0 if G is None else G)
    rates = user_rates(F, W, noise)
    return (rates if weights is None else weights * rates).sum(-1)
