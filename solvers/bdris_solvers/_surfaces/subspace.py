"""Each block of Θ matters only on the span of its rows of [E, conj(H)]: at most K + L dimensions."""

import numpy as np

from .._numerics import (
    Array,
    adjoint_product,
    assign,
    copied,
    empty,
    identity_blocks,
    kernel,
    orthonormal_columns,
    over_batch,
    transposed_product,
)
from .projection import project_stack


@kernel
def reduce_channels(H: Array, E: Array, groups: int) -> tuple[Array, Array, Array]:
    """Return bases B (groups, size, n), and the channels B^T H and B^H E stacked over the groups."""
    size, K, L = len(H) // groups, H.shape[1], E.shape[1]
    if size <= K + L:
        return identity_blocks(groups, size), copied(H), copied(E)
    bases, span = empty((groups, size, K + L), np.complex128), empty((size, K + L), np.complex128)
    for b in range(groups):
        for i in range(size):
            for j in range(L):
                span[i, j] = E[b * size + i, j]
            for k in range(K):
                span[i, L + k] = complex(H[b * size + i, k].real, -H[b * size + i, k].imag)
        assign(bases[b], orthonormal_columns(span))
    return bases, transposed_product(bases, H), adjoint_product(bases, E)


def empty_reduction(H: Array, E: Array, groups: int) -> tuple[Array, Array]:
    """Room for a batch's bases, and for Θ's blocks in them."""
    batch, N, K = H.shape
    n = min(N // groups, K + E.shape[2])
    return np.empty((batch, groups, N // groups, n), complex), np.empty((batch, groups, n, n), complex)


@kernel
def _reduce_each(H: Array, E: Array, bases: Array, small_H: Array, small_E: Array) -> None:
    for b in range(len(H)):
        basis, h, e = reduce_channels(H[b], E[b], bases.shape[1])
        assign(bases[b], basis)
        assign(small_H[b], h)
        assign(small_E[b], e)


def reduce_batch(H: Array, E: Array, groups: int) -> tuple[Array, Array, Array]:
    bases = empty_reduction(H, E, groups)[0]
    h, e = (np.empty((len(H), groups * bases.shape[3], each.shape[2]), complex) for each in (H, E))
    over_batch(_reduce_each, (H, E, bases, h, e))
    return bases, h, e


def restrict(theta: Array, bases: Array) -> Array:
    """The blocks of Θ as the subspace sees them: B^T Θ B. They need not be unitary."""
    return bases.mT @ theta @ bases


def lift(theta: Array, bases: Array, near: Array | None = None) -> Array:
    """Return conj(B) θ B^H, completed to the symmetric unitary blocks nearest to `near` (default: I).

    x → conj(near·x) maps the span of [B, conj(near·B)] to itself, so `near` can stay as it is outside
    that span. This makes the cost N² (K + L) instead of N³.
    """
    size = bases.shape[-2]
    if bases.shape[-1] == size:
        return theta
    if near is None:
        span = np.linalg.qr(np.concatenate([bases.real, bases.imag], axis=-1))[0]
        base = np.eye(span.shape[-1])
    else:
        span = _invariant_span(bases, near)
        base = restrict(near, span)
    inside = span.conj().mT @ bases
    # The projector would fill the rest of the span with `base` too, but only after a search for it.
    rest = np.eye(span.shape[-1]) - inside @ inside.conj().mT
    completed = project_stack(inside.conj() @ theta @ inside.conj().mT + rest.conj() @ base @ rest, base)
    if near is not None:
        full = span.conj() @ (completed - base) @ span.conj().mT
        full += near
        return full
    # This span is real, so it can multiply the real and the imaginary parts as one real matrix.
    half = (span @ (completed - base).view(float)).view(complex)
    full = (span @ np.ascontiguousarray(half.mT).view(float)).view(complex)
    np.einsum("...ii->...i", full)[...] += 1
    return full


def _invariant_span(bases: Array, near: Array) -> Array:
    """An orthonormal basis, whose span holds B, of vectors that x → conj(near·x) leaves fixed."""
    span = np.linalg.qr(np.concatenate([bases, (near @ bases).conj()], axis=-1))[0]
    mirrored = (near @ span).conj()
    fixed = np.concatenate([span + mirrored, 1j * (span - mirrored)], axis=-1)
    # Real combinations of fixed vectors stay fixed, and the upper half of these eigenvalues is at least 2.
    values, vectors = np.linalg.eigh((fixed.conj().mT @ fixed).real)
    half = span.shape[-1]
    return fixed @ (vectors[..., half:] / np.sqrt(values[..., None, half:]))
