"""The statistics of a site, which a base station may know. No slot's truth is in them."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from bdris_solvers._numerics import Array

from ..._station import Hops
from .places import Gaussian, Places, fitted_places


class Site:
    """Fitted to `draws` of the scaled channels, and to the same worlds in a few `later` slots.

    E's deviation from `E_mean` has the covariance `E_rows` among its rows, times `E_columns` among its
    columns. `H` and `G` have a `Gaussian` for each user's column. `E_lasting` is E's correlation from one
    slot to the next, and `users_lasting` has that of H at the lags 0, 1, 2 and so on.
    """

    def __init__(self, draws: Hops, later: Sequence[Hops]) -> None:
        _, N, L = draws.E.shape
        self._draws_of_H = draws.H
        self.H = [Gaussian.fitted(column) for column in np.moveaxis(draws.H, 2, 0)]
        self.G = [Gaussian.fitted(column) for column in np.moveaxis(draws.G, 2, 0)]
        self.E_mean = _mean_of(draws.E)
        deviations = draws.E - self.E_mean
        floor = 1e-9 * np.eye(N)  # a file may have one E for all draws
        self.E_rows = Gaussian.fitted(deviations.mT.reshape(-1, N)).covariance + floor
        columns = Gaussian.fitted(deviations.reshape(-1, L)).covariance + 1e-9 * np.eye(L)
        self.E_columns = columns * L / columns.trace().real
        self.E_lasting = _correlation(draws.E, later[0].E, self.E_mean)
        mean_H = np.array([each.mean for each in self.H]).T
        self.users_lasting = np.array([1.0, *(_correlation(draws.H, each.H, mean_H) for each in later)])

    @cached_property
    def user_levels(self) -> Array:
        """The RMS entry of each user's column of H, shaped (K,)."""
        return np.sqrt(np.mean(abs(self._draws_of_H) ** 2, axis=(0, 1))) + 1e-150

    @cached_property
    def places(self) -> Places | None:
        """For the conjugate of a column of H, over its user's level."""
        return fitted_places((self._draws_of_H / self.user_levels).conj().mT)


def _mean_of(draws: Array) -> Array:
    mean = draws.mean(axis=0)
    stands_out = np.sum(abs(mean) ** 2) > 3 * draws.var(axis=0).sum() / len(draws)
    return mean * stands_out


def _correlation(first: Array, later: Array, mean: Array) -> float:
    """Zero where it may be chance."""
    first = first - mean
    later = later - mean
    found = np.vdot(first, later).real / (np.linalg.norm(first) * np.linalg.norm(later) + 1e-300)
    return float(np.clip(found, -1, 1)) if abs(found) > max(0.02, 4 / first.size**0.5) else 0.0
