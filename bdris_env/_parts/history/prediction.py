"""The statistics of the kept estimates, and the linear predictor that follows from them."""

import numpy as np
import scipy

from bdris_solvers._numerics import Array

from .arguments import HistoryArguments
from .taps import within_tap_range

_DOPPLER_TIMES_SLOT = np.geomspace(1e-3, 0.4, 160)
_ERROR_POWERS = 10 ** (np.arange(-60, 1, 2.5) / 10)
_ENTRIES_AT_ONCE = 100_000


def lag_products(history: Array) -> Array:
    """Re⟨estimate i, estimate j⟩ for each user: (batch, history, rows, K) → (batch, K, history, history)."""
    series = np.ascontiguousarray(history.transpose(0, 3, 1, 2)).view(float)
    return series @ series.mT


def lag_correlations(history: Array) -> Array:
    """(batch, K, history − 1): each user's correlation at lags 1, 2, ..., over all pairs that far apart."""
    products = lag_products(history)
    energies = products.diagonal(axis1=2, axis2=3)
    lags = range(1, history.shape[1])
    return np.stack(
        [
            2
            * products.trace(lag, 2, 3)
            / ((energies[..., lag:] + energies[..., :-lag]).sum(axis=2) + 1e-300)
            for lag in lags
        ],
        axis=2,
    )


class WienerPredictor:
    """Fits each user's Doppler shift and error power to its kept estimates by maximum likelihood."""

    def __init__(self, config: HistoryArguments) -> None:
        history, delay = config.csi_history, config.csi_delay_slots
        if history < 2:
            raise ValueError("predictive needs csi_history of at least 2, as in BDRIS-Stale-v0")
        ages, shifts = np.arange(history), 2 * np.pi * _DOPPLER_TIMES_SLOT[:, None]
        # An error only adds to the covariance's eigenvalues, so one basis a Doppler shift serves all errors.
        values, self.bases = np.linalg.eigh(scipy.special.j0(shifts[..., None] * (ages[:, None] - ages)))
        variances = values[:, None] + _ERROR_POWERS[:, None]  # (Dopplers, errors, history)
        volumes = np.exp(np.log(variances).mean(axis=2, keepdims=True))
        self.misfit_factors = volumes / variances
        weights = (
            scipy.special.j0(shifts * (ages + delay))[:, None] @ self.bases / variances
        ) @ self.bases.mT
        weights = weights.reshape(-1, history)
        # Taps make a predictor whose weights sum to 1; a user's scale does not change its beam.
        taps = np.cumsum(weights, axis=1)[:, :-1] / np.maximum(weights.sum(axis=1, keepdims=True), 1e-3) - 1
        self.taps = within_tap_range(taps)

    def fit(self, history: Array) -> Array:
        """Taps (batch, K, history − 1) for estimates (batch, history, N, K)."""
        products = lag_products(history)
        users = products.reshape(-1, *products.shape[2:])
        step = max(_ENTRIES_AT_ONCE // self.bases.size, 1)
        chosen = [self._likeliest(users[first : first + step]) for first in range(0, len(users), step)]
        return self.taps[np.concatenate(chosen).reshape(products.shape[:2])]

    def _likeliest(self, products: Array) -> Array:
        """For each user's lag products, the place of its Doppler shift and error power among the `taps`."""
        energies = np.einsum("dij,udij->dju", self.bases, products[:, None] @ self.bases)
        return (self.misfit_factors @ energies).reshape(-1, len(products)).argmin(axis=0)
