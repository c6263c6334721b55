"""A few iterations of `riemannian` from one start: quick enough to run in every step of an environment."""

import numpy as np

from .._link import effective_channel, precoder_of
from .._numerics import (
    Array,
    adjoint,
    adjoint_product,
    assign,
    conjugate_product,
    copied,
    empty,
    hermitian_eigen,
    kernel,
    over_batch,
    product,
)
from .._surfaces import empty_reduction, reduce_channels
from .ascent import ascend, surface_at
from .starts import ANYONE, columns_of, greedy_order, serving_point

_ITERATIONS = 10
_TOL = 2e-3


@kernel
def _modes(E: Array, count: int) -> tuple[Array, Array]:
    """E's largest singular values, and its right singular vectors as rows of V^H."""
    values, vectors = hermitian_eigen(adjoint_product(E, E))
    strengths, rows = empty(count, np.float64), empty((count, len(values)), np.complex128)
    for place in range(count):
        strengths[place] = np.sqrt(max(values[-1 - place], 0.0))
        # The start depends on these phases, which LAPACK leaves open.
        first = vectors[0, -1 - place]
        phase = first / abs(first) if first != 0 else 1.0 + 0j
        for i in range(len(values)):
            rows[place, i] = vectors[i, -1 - place].conjugate() * phase
    return strengths, rows


@kernel
def _chosen(H: Array, E: Array, G: Array, weights: Array, count: int) -> tuple[Array, Array, Array]:
    """The users, their weights as shares of the heaviest, and E's modes."""
    heaviest, relative, own = 0.0, copied(weights), empty(count, np.float64)
    for k in range(len(weights)):
        heaviest = max(heaviest, weights[k])
    for k in range(len(weights)):
        relative[k] = weights[k] / heaviest if heaviest > 0 else 1.0
    strengths, rows = _modes(E, count)
    users = greedy_order(H, G, strengths, relative, ANYONE)
    for place in range(count):
        own[place] = relative[users[place]]
    return users, own, rows


def short_runs(
    H: Array, E: Array, G: Array, weights: Array, groups: int, direct: bool
) -> tuple[Array, Array, Array, Array]:
    """For a batch at power 1 and noise 1: the subspace bases, Θ's blocks in them, ΘE and W.

    Only as many users as can be served apart take part. If nobody has a weight, all have the same.
    """
    count = min(*G.shape[1:]) if direct else min(*G.shape[1:], E.shape[1])
    reduction = empty_reduction(H[..., :count], E, groups)
    results = *reduction, np.empty(E.shape, complex), np.zeros(G.shape, complex)
    over_batch(_run_each, (H, E, G, weights, *results), count, direct)
    return results


@kernel
def _run_each(
    H: Array,
    E: Array,
    G: Array,
    weights: Array,
    bases: Array,
    thetas: Array,
    reflected: Array,
    W: Array,
    count: int,
    direct: bool,
) -> None:
    for b in range(len(H)):
        users, own, rows = _chosen(H[b], E[b], G[b], weights[b], count)
        g, places = columns_of(G[b], users), empty(count, np.int64)
        for place in range(count):
            places[place] = place
        basis, h, e = reduce_channels(columns_of(H[b], users), E[b], bases.shape[1])
        start = serving_point(h, e, own, places, adjoint(g) if direct else rows, len(basis))
        point = ascend(start, g, own, _TOL, _ITERATIONS, 0, None)[0]

        assign(bases[b], basis)
        assign(thetas[b], surface_at(point))
        steered = product(thetas[b], e)
        assign(reflected[b], conjugate_product(basis, steered))
        beams = precoder_of(effective_channel(h, steered, g), point.amplitudes)
        for i in range(len(beams)):
            for place in range(count):
                W[b, i, users[place]] = beams[i, place]
