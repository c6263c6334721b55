"""The classical answer to stale channels: predict them linearly, then solve."""

from typing import Any

import numpy as np
from scipy.special import j0

from bdris_solvers import Problem
from bdris_solvers._numerics import Array

from .._arguments import Config
from .._simulation import WorldView
from .._station import lag_products, within_tap_range
from .oracle import OraclePolicy

_DOPPLER_TIMES_SLOT = np.geomspace(1e-3, 0.4, 160)
_ERROR_POWERS = 10 ** (np.arange(-60, 1, 2.5) / 10)


class WienerPredictor:
    """Fits each user's Doppler shift and error power to its kept estimates by maximum likelihood."""

    def __init__(self, config: Config) -> None:
        history, delay = config.csi_history, config.csi_delay_slots
        if history < 2:
            raise ValueError("predictive needs csi_history of at least 2, as in BDRIS-Stale-v0")
        dopplers, errors = (
            grid.reshape(-1, 1, 1) for grid in np.meshgrid(_DOPPLER_TIMES_SLOT, _ERROR_POWERS)
        )
        ages = np.arange(history)[:, None]
        covariances = j0(2 * np.pi * dopplers * (ages - ages.T)) + errors * np.eye(history)
        precisions = np.linalg.inv(covariances)
        self.precisions = precisions.reshape(len(precisions), -1).T.copy()
        self.volumes = np.exp(np.linalg.slogdet(covariances)[1] / history)
        weights = (precisions @ j0(2 * np.pi * dopplers * (ages + delay)))[..., 0]
        # Taps make a predictor whose weights sum to 1; a user's scale does not change its beam.
        taps = np.cumsum(weights, axis=1)[:, :-1] / np.maximum(weights.sum(axis=1, keepdims=True), 1e-3) - 1
        self.taps = within_tap_range(taps)

    def fit(self, history: Array) -> Array:
        """Taps (batch, K, history − 1) for estimates (batch, history, N, K)."""
        products = lag_products(history)
        misfit = (products.reshape(*products.shape[:2], -1) @ self.precisions) * self.volumes
        return self.taps[misfit.argmin(axis=-1)]

    def view(self, world: WorldView) -> tuple[Problem, Array]:
        taps = self.fit(world.estimates[None])[0]
        return world.known_problem(taps), taps


class PredictivePolicy(OraclePolicy):
    """Solves the problem on a linear prediction of the channels from the known estimates."""

    def __init__(self, env: Any, method: str | None = None, *, warm_start: bool = True) -> None:
        super().__init__(env, method, warm_start=warm_start)
        self._planner.view = WienerPredictor(self.worlds[0].config).view
