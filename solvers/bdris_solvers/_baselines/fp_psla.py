"""FP-PSLA: Algorithm 1 of Zhou, Fang and Mao, with the corrections of docs/model.md."""

import numpy as np

from .._link import channel_through, on_power_sphere
from .._numerics import (
    Array,
    add_to,
    adjoint,
    adjoint_product,
    copied,
    diagonal_blocks,
    inner,
    kernel,
    largest_eigenvalue,
    product,
    scaled_columns,
)
from .._problems import ReducedProblem
from .._surfaces import project_blocks
from .fractional import fp_loop

_INNER_TOLERANCE = 1e-3
_INNER_ROUNDS = 100
# Adding this share of the last Θ keeps the ascent and its fixed points, and settles near-ties smoothly.
_PULL = 1e-6


@kernel
def _changed_little(new: Array, old: Array) -> bool:
    change = copied(new)
    add_to(change, -1.0, old)
    return inner(change, change) <= _INNER_TOLERANCE**2 * inner(old, old)


@kernel
def _largest_curvature(A: Array, sigma2: Array) -> float:
    """ρ: the largest eigenvalue of A Σ2 A^H, from the K×K matrix that shares it."""
    weighted = scaled_columns(A, np.sqrt(sigma2))
    return largest_eigenvalue(adjoint_product(weighted, weighted))


@kernel
def _precoder_rounds(F: Array, W: Array, sigma1: Array, sigma2: Array) -> Array:
    """Repeat W ← Π_S((ρ2 I − F Σ2 F^H) W + F Σ1)."""
    rho = _largest_curvature(F, sigma2)
    curvature = product(scaled_columns(F, sigma2), adjoint(F))
    linear = scaled_columns(F, sigma1)
    for _ in range(_INNER_ROUNDS):
        target = copied(linear)
        add_to(target, rho, W)
        add_to(target, -1.0, product(curvature, W))
        W, previous = on_power_sphere(target, W), W
        if _changed_little(W, previous):
            break
    return W


@kernel
def surface_surrogate(H: Array, G: Array, W: Array, sigma1: Array, sigma2: Array) -> tuple[Array, Array]:
    """P and R such that FP's objective in V = ΘEW is 2 Re tr(P^H V) − tr(V^H R H^H V).

    In the paper's letters M^H = P (EW)^H and Y = R H^H.
    """
    weighted = scaled_columns(H, sigma2)
    linear = scaled_columns(H, sigma1)
    add_to(linear, -1.0, product(weighted, adjoint_product(G, W)))
    return linear, weighted


@kernel
def _surface_rounds(
    H: Array, E: Array, G: Array, theta: Array, W: Array, sigma1: Array, sigma2: Array
) -> Array:
    """Repeat Θ ← Π_M((ρ1 I − Y) Θ X + M^H), with X = EW (EW)^H kept in factors."""
    rho = _largest_curvature(H, sigma2)
    linear, weighted = surface_surrogate(H, G, W, sigma1, sigma2)
    incident, users = product(E, W), adjoint(H)
    beams = product(theta, incident)
    for _ in range(_INNER_ROUNDS):
        target = copied(linear)
        add_to(target, rho, beams)
        add_to(target, -1.0, product(weighted, product(users, beams)))
        Z = diagonal_blocks(target, incident, len(theta))
        add_to(Z, _PULL * np.sqrt(inner(Z, Z) / len(H)), theta)
        theta = project_blocks(Z, theta)
        beams, previous = product(theta, incident), beams
        if _changed_little(beams, previous):
            break
    return theta


@kernel
def _update(
    reduced: ReducedProblem, theta: Array, F: Array, W: Array, sigma1: Array, sigma2: Array
) -> tuple[Array, Array, Array]:
    W = _precoder_rounds(F, W, sigma1, sigma2)
    theta = _surface_rounds(reduced.H, reduced.E, reduced.G, theta, W, sigma1, sigma2)
    return theta, channel_through(reduced.H, reduced.E, reduced.G, theta), W


run_fp_psla = kernel(fp_loop(_update))
