"""Each block of Θ matters only on the span of its rows of [E, conj(H)]: at most K + L dimensions."""

import numpy as np

from .._numerics import Array, assign, kernel, orthonormal_rows, product, transpose
from .projection import identity_blocks, project_stack


@kernel
def reduce_channels(H: Array, E: Array, groups: int) -> tuple[Array, Array, Array]:
    """Return bases B (groups, size, n), and the channels B^T H and B^H E stacked over the groups."""
    size, K, L = len(H) // groups, H.shape[1], E.shape[1]
    if size <= K + L:
        return identity_blocks(groups, size), H.copy(), E.copy()
    n = K + L
    bases = np.empty((groups, size, n), np.complex128)
    small_H, small_E = np.empty((groups * n, K), np.complex128), np.empty((groups * n, L), np.complex128)
    span = np.empty((n, size), np.complex128)
    for b in range(groups):
        h, e = H[b * size : (b + 1) * size], E[b * size : (b + 1) * size]
        for i in range(size):
            for j in range(n):
                span[j, i] = e[i, j] if j < L else h[i, j - L].conjugate()
        rows = orthonormal_rows(span)
        assign(bases[b], transpose(rows))
        assign(small_H[b * n : (b + 1) * n], product(rows, h))
        assign(small_E[b * n : (b + 1) * n], product(rows.conj(), e))
    return bases, small_H, small_E


def reduce_batch(H: Array, E: Array, groups: int) -> tuple[Array, ...]:
    return tuple(map(np.array, zip(*(reduce_channels(h, e, groups) for h, e in zip(H, E)))))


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
    completed = project_stack(inside.conj() @ theta @ inside.conj().mT, base)
    full = span.conj() @ (completed - base) @ span.conj().mT
    if near is None:
        np.einsum("...ii->...i", full)[...] += 1
    else:
        full += near
    return full


def into_subspace(theta: Array, H: Array, E: Array) -> Array:
    """Blocks near `theta` that keep to the subspace of (H, E), where iterations are cheapest."""
    bases = reduce_channels(H, E, len(theta))[0]
    return lift(project_stack(restrict(theta, bases), np.eye(bases.shape[-1])), bases, theta)


def _invariant_span(bases: Array, near: Array) -> Array:
    """An orthonormal basis, whose span holds B, of vectors that x → conj(near·x) leaves fixed."""
    span = np.linalg.qr(np.concatenate([bases, (near @ bases).conj()], axis=-1))[0]
    mirrored = (near @ span).conj()
    fixed = np.concatenate([span + mirrored, 1j * (span - mirrored)], axis=-1)
    # Real combinations of fixed vectors stay fixed, and the upper half of these eigenvalues is at least 2.
    values, vectors = np.linalg.eigh((fixed.conj().mT @ fixed).real)
    half = span.shape[-1]
    return fixed @ (vectors[..., half:] / np.sqrt(values[..., None, half:]))
