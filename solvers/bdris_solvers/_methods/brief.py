"""A few iterations of `riemannian` from one start: quick enough to run in every step of an environment."""

from typing import Any

import numpy as np

from .._link import effective_channel, precoder_of
from .._numerics import Array, adjoint, assign, block_product, hermitian_eigen, kernel, product, transpose
from .._surfaces import reduce_channels
from .ascent import ascend
from .starts import greedy_order, serving_point

_ITERATIONS = 10
_TOL = 2e-3
# Numba would compile a kernel again for a literal argument.
_variable: Any = np.int64


@kernel
def _columns(A: Array, chosen: Array) -> Array:
    out = np.empty((len(A), len(chosen)), np.complex128)
    for i in range(len(A)):
        for j in range(len(chosen)):
            out[i, j] = A[i, chosen[j]]
    return out


@kernel
def _modes(E: Array, count: int) -> tuple[Array, Array]:
    """E's largest singular values, and its right singular vectors as rows of V^H."""
    values, vectors = hermitian_eigen(product(adjoint(E), E))
    strengths, rows = np.empty(count), np.empty((count, len(values)), np.complex128)
    for place in range(count):
        strengths[place] = np.sqrt(max(values[-1 - place], 0.0))
        # The start depends on these phases, which LAPACK leaves open.
        first = vectors[0, -1 - place]
        phase = first / abs(first) if first != 0 else 1.0 + 0j
        for i in range(len(values)):
            rows[place, i] = vectors[i, -1 - place].conjugate() * phase
    return strengths, rows


@kernel
def short_run(
    H: Array, E: Array, G: Array, weights: Array, groups: int, direct: bool
) -> tuple[Array, Array, Array, Array]:
    """The subspace bases, Θ's blocks in them, ΘE and W, for channels at power 1 and noise 1.

    Only as many users as can be served apart take part. If nobody has a weight, all have the same.
    """
    L, K = G.shape
    count = min(K, L) if direct else min(K, L, len(E))
    heaviest, relative = 0.0, np.ones(K)
    for k in range(K):
        heaviest = max(heaviest, weights[k])
    for k in range(K if heaviest > 0 else 0):
        relative[k] = weights[k] / heaviest
    strengths, rows = _modes(E, count)
    users = greedy_order(H, G, strengths, relative, _variable(-1))
    own, places, g = np.empty(count), np.empty(count, np.int64), _columns(G, users)
    for place in range(count):
        own[place], places[place] = relative[users[place]], place
    bases, h, e = reduce_channels(_columns(H, users), E, groups)
    start = serving_point(h, e, own, places, adjoint(g) if direct else rows, groups)
    point = ascend(start, g, own, _TOL, _variable(_ITERATIONS), _variable(0), None)[0]

    theta = np.empty_like(point.frame)
    for b in range(groups):
        assign(theta[b], product(transpose(point.frame[b]), point.frame[b]))
    steered, W = block_product(theta, e), np.zeros((L, K), np.complex128)
    beams = precoder_of(effective_channel(h, steered, g), point.amplitudes)
    for i in range(L):
        for place in range(count):
            W[i, users[place]] = beams[i, place]
    return bases, theta, block_product(bases.conj(), steered), W
