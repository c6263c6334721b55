"""The linear estimate with the least mean square error (LMMSE), from one slot's pilots.

Pilots are linear in the cascade h_nk·conj(E_ml), and not in H and E. So the cascade is estimated first, and
each group's part of it is then factored into the nearest H and E.
"""

import numpy as np

from bdris_solvers._numerics import Array

from ..._station import Hops
from .site import Site


def linear_estimate(site: Site, patterns: Array, heard: Array, noise: float, group_size: int) -> Hops:
    """For one world's `patterns` (T, N, N), and what was `heard` through them (T, L, K)."""
    T, L, K = heard.shape
    N = patterns.shape[1]
    groups = N // group_size
    # The mean of E sends a channel h to through_mean·h, and E's deviation adds noise that grows with h.
    through_mean = (patterns @ site.E_mean).conj().mT.reshape(T * L, N)
    spread = (patterns @ site.E_rows).conj()
    cascade = np.empty((groups, group_size, K, group_size, L), complex)
    G = np.empty((L, K), complex)
    for k, (of_h, of_g) in enumerate(zip(site.H, site.G)):
        moment = of_h.covariance + np.outer(of_h.mean, of_h.mean.conj())
        seen = moment @ patterns
        among_patterns = spread.reshape(T, -1) @ seen.reshape(T, -1).T
        covariance = through_mean @ of_h.covariance @ through_mean.conj().T
        covariance += np.kron(among_patterns, site.E_columns.conj()) + np.tile(of_g.covariance, (T, T))
        surprise = (heard[:, :, k] - of_g.mean).ravel() - through_mean @ of_h.mean
        gains = np.linalg.solve(covariance + _floor(covariance, noise) * np.eye(T * L), surprise)
        G[:, k] = of_g.mean + of_g.covariance @ gains.reshape(T, L).sum(axis=0)
        h = of_h.mean + of_h.covariance @ through_mean.conj().T @ gains
        of_deviation = _diagonal_blocks(seen @ site.E_rows, groups)
        by_antenna = gains.reshape(T, L) @ site.E_columns.conj().T
        cascade[:, :, k] = np.einsum("tgnm,tl->gnml", of_deviation, by_antenna)
        cascade[:, :, k] += h.reshape(groups, -1, 1, 1) * site.E_mean.conj().reshape(groups, 1, -1, L)
    return Hops(*_factors(cascade.reshape(groups, group_size * K, group_size * L), K, L), G)


def _floor(covariance: Array, noise: float) -> float:
    """The noise, or what rounding leaves of it."""
    return max(noise, 1e-13 * covariance.trace().real)


def _diagonal_blocks(matrices: Array, groups: int) -> Array:
    size = matrices.shape[-1] // groups
    return np.einsum("tgngm->tgnm", matrices.reshape(len(matrices), groups, size, groups, size))


def _factors(cascades: Array, K: int, L: int) -> tuple[Array, Array]:
    """H and E from each group's leading singular vectors. E gets entries of order one, as it usually has."""
    left, values, right = np.linalg.svd(cascades, full_matrices=False)
    length = cascades.shape[2] ** 0.5
    return (left[:, :, 0] * values[:, :1] / length).reshape(-1, K), length * right[:, 0].conj().reshape(-1, L)
