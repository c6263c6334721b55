"""The projection and the subspace with derivatives. Their values come from the environment's own kernels."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from bdris_solvers._numerics import Array
from bdris_solvers._surfaces import project_stack

# Singular values under this share of the largest count as ties, whose own slope would be unbounded.
_TIE = 1e-9


class _ThroughNumpy(torch.autograd.Function):
    """Under the transforms of torch.func, only such a function gets tensors that NumPy can read."""

    @staticmethod
    def forward(function: Callable[..., Array], *tensors: Tensor) -> Tensor:
        return torch.from_numpy(function(*(each.contiguous().numpy() for each in tensors)))

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Any, ...], output: Tensor) -> None:
        context.mark_non_differentiable(output)


def through_numpy(function: Callable[..., Array], *tensors: Tensor) -> Tensor:
    """`function` of the tensors' values, as a constant."""
    return _ThroughNumpy.apply(function, *(each.detach() for each in tensors))


def _spectrum(theta: Tensor, S: Tensor) -> tuple[Tensor, Tensor]:
    """S's singular values, upwards, and its right singular vectors."""
    return torch.linalg.eigh(theta.mH @ S.detach())


class _Polar(torch.autograd.Function):
    """With S = ΘP, dΘ = ΘΩ where PΩ + ΩP = Θ^H dS − dS^H Θ. That is diagonal in P's eigenvectors."""

    @staticmethod
    def forward(S: Tensor, theta: Tensor, values: Tensor, vectors: Tensor) -> Tensor:
        return theta.clone()

    @staticmethod
    def setup_context(context: Any, inputs: tuple[Tensor, ...], output: Tensor) -> None:
        context.save_for_backward(*inputs[1:])

    @staticmethod
    @once_differentiable
    def backward(context: Any, slope: Tensor) -> tuple[Tensor, None, None, None]:
        theta, values, right = context.saved_tensors
        left, sums = theta @ right, values[..., :, None] + values[..., None, :]
        turn = left.mH @ slope @ right
        inverses = torch.where(sums > _TIE * values[..., -1:, None], 1 / sums, 0)
        return left @ ((turn - turn.mH) * inverses) @ right.mH, None, None, None


def symmetric_unitary(Z: Tensor) -> Tensor:
    """Π(Z) for blocks (..., n, n), with ties going to the identity.

    Where Z + Z^T lacks rank, the gradient is that of changes which keep the rank.
    """
    S = (Z + Z.mT) / 2
    theta = through_numpy(lambda Z: project_stack(Z, np.eye(Z.shape[-1])), S)
    if not torch.is_grad_enabled():
        return theta
    values, vectors = _spectrum(theta, S)
    if (ties := values <= _TIE * values[..., -1:]).any():
        free = (vectors * ties[..., None, :]) @ vectors.mH
        inverse = (vectors * torch.where(ties, 0, 1 / values)[..., None, :]) @ (theta @ vectors).mH
        drift = inverse @ (S - S.detach()) @ free
        free = free - drift - drift.mH
        S = S + values[..., -1:, None] * free.mT @ free
        values, vectors = _spectrum(theta, S)
    return _Polar.apply(S, theta, values, vectors)


def following(bases: Tensor, span: Tensor) -> Tensor:
    """`bases`, which Gram-Schmidt made of the columns of `span`, with that process's first derivative."""
    R = bases.mH @ span.detach()
    gram = R @ R.mH
    floor = _TIE**2 * gram.diagonal(dim1=-2, dim2=-1).real.sum(-1)[..., None, None] + 1e-300
    move = (span - span.detach()) @ torch.linalg.solve(gram + floor * torch.eye(R.shape[-1]), R).mH
    inside = bases.mH @ move
    turn = inside.tril() + inside.tril(-1)
    return bases + move + bases @ ((turn - turn.mH) / 2 - inside)


def block_diagonal(blocks: Tensor) -> Tensor:
    """(..., groups, size, size) → the block-diagonal matrices (..., N, N)."""
    if blocks.shape[-3] == 1:
        return blocks[..., 0, :, :]
    tiles = torch.einsum("...gij,gh->...gihj", blocks, torch.eye(blocks.shape[-3], dtype=blocks.dtype))
    return tiles.flatten(-2).flatten(-3, -2)
