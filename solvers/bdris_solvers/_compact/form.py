"""The compact form (C, p, λ) of a configuration: Θ = Π(H C E^H) and the structured precoder.

Channels are scaled to power 1 and noise 1.
"""

import numpy as np

from .._link import effective_channel, structured_precoder
from .._numerics import Array, assign, block_product, diagonal_blocks, kernel, product
from .._surfaces import identity_blocks, project_blocks, reduce_channels


def default_coupling(G: Array) -> Array:
    """The C of the two-stage design, shaped (..., K, L): G^H, or I without a direct link; ‖C‖ = ‖I‖."""
    eye = np.eye(G.shape[-1], G.shape[-2], dtype=complex)
    size = np.linalg.norm(G, axis=(-2, -1), keepdims=True) / np.sqrt(min(eye.shape))
    return np.ascontiguousarray(np.where(size > 0, G.conj().mT / np.where(size > 0, size, 1), eye))


@kernel
def coupled_surface(H: Array, E: Array, C: Array, groups: int) -> Array:
    """The blocks of Π(H C E^H); ties go to the identity."""
    blocks = diagonal_blocks(product(H, C), E, groups)
    return project_blocks(blocks, identity_blocks(groups, blocks.shape[1]))


@kernel
def decode_compact(
    H: Array, E: Array, G: Array, C: Array, powers: Array, prices: Array, groups: int
) -> tuple[Array, Array, Array, Array]:
    """For a batch: the subspace bases, Θ's blocks in them, ΘE and W. No N×N matrix is formed."""
    batch, N, K = H.shape
    size = N // groups
    n = min(size, K + E.shape[2])
    bases = np.empty((batch, groups, size, n), np.complex128)
    thetas = np.empty((batch, groups, n, n), np.complex128)
    reflected, W = np.empty_like(E), np.empty_like(G)
    for b in range(batch):
        basis, h, e = reduce_channels(H[b], E[b], groups)
        theta = coupled_surface(h, e, C[b], groups)
        steered = block_product(theta, e)
        assign(W[b], structured_precoder(effective_channel(h, steered, G[b]), powers[b], prices[b]))
        assign(reflected[b], block_product(basis.conj(), steered))
        assign(bases[b], basis)
        assign(thetas[b], theta)
    return bases, thetas, reflected, W
