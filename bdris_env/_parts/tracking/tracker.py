"""A slot in which the base station sets Θ, hears pilots through it, and only then forms its precoder."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bdris_solvers._link import dual_powers, structured_precoders
from bdris_solvers._numerics import Array

from ..._station import Configuration, Hops, Knowledge, Scales
from .arguments import TrackingArguments
from .kalman import DOPPLERS, Belief


class Tracked(NamedTuple):
    """Of H's error (batch, K, N, N); in radians a slot (batch, K); the last slot's pilots (batch, L, K)."""

    covariances: Array
    dopplers: Array
    heard: Array

    def scaled(self, factors: Array) -> "Tracked":
        return self._replace(covariances=factors**2 * self.covariances)

    def of(self, worlds: list[int]) -> "Tracked":
        return Tracked(*(array[worlds] for array in self))


def with_beams_for(configuration: Configuration, expected: Hops, found: Hops) -> Configuration:
    """Keep the powers and prices that W has on the `expected` channels, and form beams for those `found`."""
    meant = configuration.W
    sizes = np.linalg.norm(meant, axis=(1, 2), keepdims=True)
    if configuration.shares is None:
        divisors = np.where(sizes > 0, sizes, 1)
        units = np.where(sizes > 0, meant / divisors, meant[0].size ** -0.5)
        powers = np.linalg.norm(units, axis=1) ** 2
        prices = dual_powers(divisors * configuration.channels(expected), units)
    else:
        powers, prices = configuration.shares
    W = sizes * structured_precoders(sizes * configuration.channels(found), powers, prices)
    return replace(configuration, W=W)


class Tracker:
    """Holds the belief before this slot's pilots. `hear` may be tried again until `advance` ends the slot."""

    def __init__(self, config: TrackingArguments, scales: Scales) -> None:
        self.config, self.noise = config, 10 ** (config.pilot_noise_db / 10)
        self.usual = [scales.level_H, scales.level_G][: 1 + config.direct_link]

    def begin(self, sweep: Array, E: Array) -> None:
        self.belief = Belief.after_sweep(
            sweep, E, self.noise, self.usual, self.config.filter_order, self.config.sectors
        )
        self.E, self.heard = E, np.zeros_like(sweep[:, 0])

    def hear(self, configuration: Configuration, heard: Array) -> Configuration:
        self._pending = (
            self.belief.corrected(self._towards_every_sector(configuration.reflected), heard),
            heard,
        )
        return with_beams_for(configuration, self._hops(self.belief), self._hops(self._pending[0]))

    def advance(self, E: Array) -> None:
        corrected, self.heard = self._pending
        self.belief, self.E = corrected.predicted(), E

    def known(self) -> Knowledge:
        H, E, G = self._hops(self.belief)
        tracked = Tracked(self.belief.covariance(H.shape[1]), self.belief.chances @ DOPPLERS, self.heard)
        return Knowledge(H[:, None], E, G[:, None], tracked)

    def _towards_every_sector(self, reflected: Array) -> Array:
        """A surface that only reflects sends nothing to the other sectors."""
        if not self.config.reflect_only or self.config.sectors is None:
            return reflected
        padded = np.pad(reflected[:, :, None], [(0, 0), (0, 0), (0, max(self.config.sectors)), (0, 0)])
        return padded.reshape(len(padded), -1, padded.shape[-1])

    def _hops(self, belief: Belief) -> Hops:
        mean, (N, L, K) = belief.mean(), self.config.sizes
        G = mean[:, N:].copy() if self.config.direct_link else np.zeros((len(mean), L, K), complex)
        return Hops(mean[:, :N].copy(), self.E, G)
