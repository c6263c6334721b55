"""A slot in which the base station sets Θ, hears pilots through it, and only then forms its precoder."""

from dataclasses import replace

import numpy as np

from bdris_solvers._link import amplitudes_of, structured_precoder
from bdris_solvers._numerics import Array

from .._arguments import Config
from .kalman import DOPPLERS, Belief
from .knowledge import Knowledge, Tracked
from .links import Links, Scales
from .setting import Setting


def with_beams_for(setting: Setting, expected: Links, found: Links) -> Setting:
    """Keep the powers and prices that W has on the `expected` channels, and form beams for those `found`."""
    W = np.empty_like(setting.W)
    before = setting.channels(expected) if setting.shares is None else np.empty(0)
    for world, (F, meant) in enumerate(zip(setting.channels(found), setting.W)):
        size = np.linalg.norm(meant)
        if setting.shares is None:
            unit = meant / size if size else np.full_like(meant, meant.size**-0.5)
            powers, prices = (
                np.vecdot(unit.T, unit.T).real.copy(),
                amplitudes_of((size or 1) * before[world], unit) ** 2,
            )
        else:
            powers, prices = (shares[world] for shares in setting.shares)
        W[world] = size * structured_precoder(size * F, powers, prices)
    return replace(setting, W=W)


class Tracker:
    """Holds the belief before this slot's pilots. `hear` may be tried again until `advance` ends the slot."""

    def __init__(self, config: Config, scales: Scales) -> None:
        self.config, self.noise = config, 10 ** (config.pilot_noise_db / 10)
        self.usual = [scales.level_H, scales.level_G][: 1 + config.direct_link]

    def begin(self, sweep: Array, E: Array) -> None:
        self.belief = Belief.after_sweep(
            sweep, E, self.noise, self.usual, self.config.filter_order, self.config.sectors
        )
        self.E, self.heard = E, np.zeros_like(sweep[:, 0])

    def hear(self, setting: Setting, heard: Array) -> Setting:
        self._pending = self.belief.corrected(setting.reflected, heard), heard
        return with_beams_for(setting, self._links(self.belief), self._links(self._pending[0]))

    def advance(self, E: Array) -> None:
        corrected, self.heard = self._pending
        self.belief, self.E = corrected.predicted(), E

    def known(self) -> Knowledge:
        H, E, G = self._links(self.belief)
        tracked = Tracked(self.belief.covariance(H.shape[1]), self.belief.chances @ DOPPLERS, self.heard)
        return Knowledge(H[:, None], E, G[:, None], tracked)

    def _links(self, belief: Belief) -> Links:
        mean, (N, L, K) = belief.mean(), self.config.sizes
        G = mean[:, N:].copy() if self.config.direct_link else np.zeros((len(mean), L, K), complex)
        return Links(mean[:, :N].copy(), self.E, G)
