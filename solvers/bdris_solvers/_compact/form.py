"""The compact form (C, p, λ) of a configuration: Θ = Π(H C E^H) and the structured precoder.

Channels are scaled to power 1 and noise 1.
"""

import numpy as np

from .._link import effective_channel, structured_precoder
from .._numerics import (
    Array,
    assign,
    conjugate_product,
    diagonal_blocks,
    identity_blocks,
    kernel,
    over_batch,
    product,
)
from .._surfaces import empty_reduction, project_blocks, reduce_channels


def default_steering(G: Array) -> Array:
    """The C of the two-stage design, shaped (..., K, L): G^H, or I without a direct link; ‖C‖ = ‖I‖."""
    eye = np.eye(G.shape[-1], G.shape[-2], dtype=complex)
    size = np.linalg.norm(G, axis=(-2, -1), keepdims=True) / np.sqrt(min(eye.shape))
    return np.ascontiguousarray(np.where(size > 0, G.conj().mT / np.where(size > 0, size, 1), eye))


@kernel
def steered_surface(H: Array, E: Array, C: Array, groups: int) -> Array:
    """The blocks of Π(H C E^H); ties go to the identity."""
    return project_blocks(
        diagonal_blocks(product(H, C), E, groups), identity_blocks(groups, len(H) // groups)
    )


def decode_compact(
    H: Array, E: Array, G: Array, C: Array, powers: Array, prices: Array, groups: int
) -> tuple[Array, Array, Array, Array]:
    """For a batch: the subspace bases, Θ's blocks in them, ΘE and W. No N×N matrix is formed."""
    results = *empty_reduction(H, E, groups), np.empty(E.shape, complex), np.empty(G.shape, complex)
    over_batch(_decode_each, (H, E, G, C, powers, prices, *results))
    return results


@kernel
def _decode_each(
    H: Array,
    E: Array,
    G: Array,
    C: Array,
    powers: Array,
    prices: Array,
    bases: Array,
    thetas: Array,
    reflected: Array,
    W: Array,
) -> None:
    for b in range(len(H)):
        basis, h, e = reduce_channels(H[b], E[b], bases.shape[1])
        theta = steered_surface(h, e, C[b], len(basis))
        steered = product(theta, e)
        assign(W[b], structured_precoder(effective_channel(h, steered, G[b]), powers[b], prices[b]))
        assign(reflected[b], conjugate_product(basis, steered))
        assign(bases[b], basis)
        assign(thetas[b], theta)


def steer_reduced(bases: Array, h: Array, e: Array, C: Array) -> tuple[Array, Array]:
    """For a batch from `reduce_batch`: Θ's blocks in the `bases`, and ΘE."""
    batch, groups, size, n = bases.shape
    thetas = np.empty((batch, groups, n, n), complex)
    reflected = np.empty((batch, groups * size, e.shape[2]), complex)
    over_batch(_steer_each_reduced, (bases, h, e, C, thetas, reflected))
    return thetas, reflected


@kernel
def _steer_each_reduced(bases: Array, h: Array, e: Array, C: Array, thetas: Array, reflected: Array) -> None:
    for b in range(len(h)):
        assign(thetas[b], steered_surface(h[b], e[b], C[b], bases.shape[1]))
        assign(reflected[b], conjugate_product(bases[b], product(thetas[b], e[b])))
