"""The WSR that the map promises at each place of the drone, from the path gains alone.

The users with the best channels get one of E's eigenmodes each, and share the power by water-filling.
"""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from bdris_solvers._files import from_db
from bdris_solvers._numerics import Array, empty, kernel

from ..._arguments import Arguments
from ..._geometry import Scene, rician_amplitudes

_SAMPLES = 64


@lru_cache(maxsize=4)
def _mode_gains(N: int, L: int, rician_factor_db: float | None) -> Array:
    """The mean squared singular values of an E with unit entries: with a clear path, then a blocked one."""
    scattered = np.random.default_rng(0).standard_normal((_SAMPLES, N, 2 * L)).view(complex) / np.sqrt(2)
    line_of_sight, scatter = rician_amplitudes(rician_factor_db)
    clear = scatter * scattered + line_of_sight
    return np.mean(np.linalg.svdvals([clear, scattered]) ** 2, axis=1)


@kernel
def _water_filled(gains: Array, direct: Array, weights: Array, modes: Array, rates: Array) -> None:
    """User k on mode i has the SNR gains[k, place]·modes[place, i] + direct[k] with all the power."""
    promises, snrs, own = (
        empty(len(gains), np.float64),
        empty(len(gains), np.float64),
        empty(len(gains), np.float64),
    )
    for place in range(len(rates)):
        for k in range(len(gains)):
            promises[k] = weights[k] * (gains[k, place] * modes[place, 0] + direct[k])
        served, floors, total = 0, 1.0, 0.0
        while served < min(len(gains), modes.shape[1]):
            user = 0
            for k in range(1, len(gains)):
                user = k if promises[k] > promises[user] else user
            snr = gains[user, place] * modes[place, served] + direct[user]
            if weights[user] * snr * floors <= total:  # the water does not reach it
                break
            snrs[served], own[served], promises[user] = snr, weights[user], -1.0
            served, floors, total = served + 1, floors + 1 / snr, total + weights[user]
        rates[place] = 0.0
        for i in range(served):
            rates[place] += own[i] * math.log(own[i] * snrs[i] * floors / total) / math.log(2.0)


class RateMap:
    """For the drone above each of the `grounds`, which are x + jy."""

    def __init__(self, config: Arguments, grounds: Array) -> None:
        self.config, self.grounds, self.scene = config, grounds, Scene(config)
        N, L, K = config.sizes
        self._snrs = from_db(config.tx_power_dbm - np.broadcast_to(config.noise_dbm, K))
        amplitudes, blocked = self.scene.to_station(self.scene.surfaces[0], grounds)
        modes = _mode_gains(N, L, config.rician_factor_db)[blocked[:, 0].astype(int)]
        self._modes = N * amplitudes**2 * modes

    def gains_to(self, user: complex) -> Array:
        paths = self.scene.to_users(self.scene.surfaces[0], self.grounds, np.array([[user]]))
        return paths.amplitudes[:, 0] ** 2

    def rates(self, users: Sequence[complex], weights: Array, efficiency: float = 1.0) -> Array:
        """`efficiency` is the share of the ideal SNR that the surface and the solver reach."""
        snrs, rates = efficiency * self._snrs, np.empty(len(self.grounds))
        direct = np.zeros(len(users))
        if self.config.direct_link:
            direct = self.config.num_antennas * self.scene.direct(np.array([users])).amplitudes[0] ** 2
        gains = np.array([self.gains_to(user) for user in users]) * snrs[:, None]
        _water_filled(gains, snrs * direct, weights, self._modes, rates)
        return rates
