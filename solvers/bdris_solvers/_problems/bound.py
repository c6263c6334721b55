"""An upper bound on the WSR. docs/solvers.md has the proof. The private functions take batches."""

from collections.abc import Sequence

import numpy as np

from .._numerics import Array, one_blas_thread
from .channels import normalised_batch
from .problem import Problem, hardware_for, rate_model_of, rechecked


def upper_bound(problem: Problem) -> float:
    """Give a WSR that no feasible (Θ, W) exceeds, on any surface and any link.

    Args:
        problem: a `Problem`. Its eavesdroppers and targets are left out, for they can only lower the value.

    Returns:
        The bound in bit/s/Hz. On an ideal surface it is exact if K = L = 1.
    """
    return float(upper_bounds([rechecked(problem)])[0])


@one_blas_thread
def upper_bounds(problems: Sequence[Problem]) -> Array:
    """For problems of one size, one link and one surface."""
    hardware, weights = hardware_for(problems[0]), np.array([problem.weights for problem in problems])
    H, E, G = hardware.ideal_channels(*normalised_batch(problems))
    model = rate_model_of(problems[0])
    H, G = H[..., : model.user_columns], G[..., : model.user_columns]
    if model.antennas > 1:  # a user can combine its antennas, so they do not count as users apart
        return _cooperating(H, E, G, weights.repeat(model.antennas, axis=1))
    apart = _without_interference(H, E, G, weights, hardware.ideal_groups)
    return np.minimum(apart, _cooperating(H, E, G, weights))


def _water_filling(gains: Array, weights: Array) -> Array:
    """The maximum of Σ weights·log2(1 + p·gains) over p ≥ 0 with Σ p = 1."""
    order = np.argsort(-gains * weights)
    gains, weights = np.take_along_axis(gains, order, 1), np.take_along_axis(weights, order, 1)
    useful = gains * weights > 1e-290
    weights, bottoms = useful * weights, 1 / np.where(useful, gains * weights, 1)
    # Levels are measured from the best channel's bottom, so that 1 is not lost beside a large 1/gain.
    bottoms -= bottoms[:, :1].copy()
    levels = (1 + np.cumsum(weights * bottoms, 1)) / np.where(useful[:, :1], np.cumsum(weights, 1), 1)
    powers = weights * np.maximum(levels.min(axis=1, keepdims=True) - bottoms, 0)
    return np.vecdot(weights, np.log1p(powers * gains)) / np.log(2)


def _without_interference(H: Array, E: Array, G: Array, weights: Array, groups: int) -> Array:
    """Each user gets the whole surface to itself and hears no other."""
    to_users = np.linalg.norm(H.reshape(len(H), groups, -1, H.shape[2]), axis=2)
    from_station = np.linalg.norm(E.reshape(len(E), groups, -1, E.shape[2]), 2, axis=(2, 3))
    return _water_filling(
        (np.linalg.norm(G, axis=1) + (from_station[:, None] @ to_users)[:, 0]) ** 2, weights
    )


def _cooperating(H: Array, E: Array, G: Array, weights: Array) -> Array:
    """The WSR is a sum of sum rates of the j most weighted users; bound each by their joint capacity."""
    order = np.argsort(-weights)
    drops = -np.diff(np.take_along_axis(weights, order, 1), append=0)
    H, G = (np.take_along_axis(each, order[:, None], 2) for each in (H, G))
    # Triangular factors have the same singular values, in all leading columns too.
    H, E = (np.asarray(np.linalg.qr(each, mode="r")) for each in (H, E))
    bounds = np.zeros(len(H))
    for j in np.flatnonzero(drops.any(axis=0)):
        own = drops[:, j] > 0
        bounds[own] += drops[own, j] * _capacity(H[own, :, : j + 1], E[own], G[own, :, : j + 1])
    return bounds


def _capacity(H: Array, E: Array, G: Array) -> Array:
    """With G^H = A^H B, F^H = [H; A]^H diag(Θ, I) [E; B]: two fixed factors around a unitary one."""
    if G.any():
        U, values, Vh = np.linalg.svd(G, full_matrices=False)
        sizes = np.array([np.linalg.norm(each, axis=(1, 2), keepdims=True) for each in (H, E)])
        balance = np.sqrt(np.divide(*np.where(sizes.all(axis=0), sizes, 1)))
        root = np.sqrt(values)[..., None]
        H = np.concatenate([H, balance * root * Vh], axis=1)
        E = np.concatenate([E, root * U.conj().mT / balance], axis=1)
    to_users, from_station = np.linalg.svdvals(H), np.linalg.svdvals(E)
    streams = min(to_users.shape[1], from_station.shape[1])
    gains = (to_users[:, :streams] * from_station[:, :streams]) ** 2
    return _water_filling(gains, np.ones(gains.shape))
