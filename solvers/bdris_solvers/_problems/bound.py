"""An upper bound on the WSR. docs/solvers.md has the proof."""

import numpy as np

from .._hardware import ideal_channels, ideal_groups
from .._numerics import Array, one_blas_thread
from .problem import Problem, hardware_for, normalised_channels


@one_blas_thread
def upper_bound(problem: Problem) -> float:
    """A WSR in bit/s/Hz that no feasible (Θ, W) exceeds; on an ideal surface, exact if K = L = 1."""
    hardware = hardware_for(problem)
    H, E, G = ideal_channels(hardware, *normalised_channels(problem))
    size = len(H) // ideal_groups(hardware)
    return min(_without_interference(H, E, G, problem.weights, size), _cooperating(H, E, G, problem.weights))


def _water_filling(gains: Array, weights: Array) -> float:
    """The maximum of Σ weights·log2(1 + p·gains) over p ≥ 0 with Σ p = 1."""
    useful = gains * weights > 1e-290
    if not useful.any():
        return 0.0
    order = np.argsort(-(gains * weights)[useful])
    gains, weights = gains[useful][order], weights[useful][order]
    # Levels are measured from the best channel's floor, so that 1 is not lost beside a large 1/gain.
    floors = 1 / (gains * weights)
    floors -= floors[0]
    levels = (1 + np.cumsum(weights * floors)) / np.cumsum(weights)
    powers = weights * np.maximum(levels.min() - floors, 0)
    return float(weights @ np.log1p(powers * gains) / np.log(2))


def _without_interference(H: Array, E: Array, G: Array, weights: Array, size: int) -> float:
    """Each user gets the whole surface to itself and hears no other."""
    to_users = np.linalg.norm(H.reshape(-1, size, H.shape[1]), axis=1)
    from_station = np.linalg.norm(E.reshape(-1, size, E.shape[1]), 2, axis=(1, 2))
    return _water_filling((np.linalg.norm(G, axis=0) + from_station @ to_users) ** 2, weights)


def _cooperating(H: Array, E: Array, G: Array, weights: Array) -> float:
    """The WSR is a sum of sum rates of the j most weighted users; bound each by their joint capacity."""
    order = np.argsort(-weights)
    drops = -np.diff(weights[order], append=0)
    # Triangular factors have the same singular values, in all leading columns too.
    H, E = (np.asarray(np.linalg.qr(A, mode="r")) for A in (H[:, order], E))
    G = G[:, order]
    return float(sum(drops[j] * _capacity(H[:, : j + 1], E, G[:, : j + 1]) for j in np.flatnonzero(drops)))


def _capacity(H: Array, E: Array, G: Array) -> float:
    """With G^H = A^H B, F^H = [H; A]^H diag(Θ, I) [E; B]: two fixed factors around a unitary one."""
    if G.any():
        U, values, Vh = np.linalg.svd(G, full_matrices=False)
        sizes = np.linalg.norm(H), np.linalg.norm(E)
        balance = np.sqrt(sizes[0] / sizes[1]) if min(sizes) > 0 else 1.0
        root = np.sqrt(values)[:, None]
        H, E = np.vstack([H, balance * root * Vh]), np.vstack([E, root * U.conj().T / balance])
    to_users, from_station = np.linalg.svdvals(H), np.linalg.svdvals(E)
    streams = min(len(to_users), len(from_station))
    return _water_filling((to_users[:streams] * from_station[:streams]) ** 2, np.ones(streams))
