"""Channels as the kernels take them, and the constants that scale them so."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._files import from_db
from bdris_solvers._numerics import Array, check, kernel
from bdris_solvers._problems import PowerModel, varied

from .._arguments import Config, hardware_in


class Links(NamedTuple):
    """A batch of channels scaled to power 1 and noise 1, as the solvers' kernels take them."""

    H: Array
    E: Array
    G: Array

    def of(self, world: int) -> "Links":
        return Links(self.H[world], self.E[world], self.G[world])


@kernel
def _scale_users(channels: Array, out: Array, gains: Array) -> None:
    for b in range(len(out)):
        for i in range(out.shape[1]):
            for k in range(len(gains)):
                out[b, i, k] = gains[k] * channels[b, i, k]


def _scaled(channels: Array, gains: Array) -> Array:
    out = np.empty((*channels.shape[:2], len(gains)), complex)
    _scale_users(np.ascontiguousarray(channels, complex), out, gains)
    return out


class Scales:
    """From the scenario's powers, and from `rms`, the typical entries of H, E and G. Powers are in mW."""

    def __init__(self, config: Config, rms: Sequence[float]) -> None:
        self.config, (rms_H, self.rms_E, rms_G) = config, rms
        self.surface = hardware_in(config).surface
        self._objective: dict[str, Any] = {
            name: getattr(config, name) for name in ("objective", *PowerModel._fields)
        }
        if config.min_rate_bps_hz is not None:  # a problem's rates have the whole slot
            self._objective["min_rate_bps_hz"] = np.divide(config.min_rate_bps_hz, 1 - config.pilot_share)
        self.power = float(from_db(config.tx_power_dbm))
        self.noise = from_db(check.per_user("noise_dbm", config.noise_dbm, config.num_users))
        self.gain = np.sqrt(self.power / self.noise)
        self.gain_H = self.gain * self.rms_E
        # The typical entry of each user's scaled H and G; that of E is 1.
        self.level_H, self.level_G = rms_H * self.gain_H, rms_G * self.gain
        if max(self.level_H.max(), self.level_G.max() * config.direct_link) > 1e9:
            raise ValueError(
                "the channels, tx_power_dbm and noise_dbm give an SNR above 180 dB: check their units"
            )

    def problem(self, links: Links, weights: Array) -> Problem:
        """One world's channels in physical units again; powers are in mW."""
        floors = self._blank.min_rate_bps_hz
        return varied(
            self._blank,
            H=links.H / self.gain_H,
            E=links.E * self.rms_E,
            G=links.G / self.gain if self.config.direct_link else None,
            weights=weights.copy(),
            noise=self.noise.copy(),
            min_rate_bps_hz=None if floors is None else floors.copy(),
        )

    @cached_property
    def _blank(self) -> Problem:
        """What all slots share, checked once."""
        (N, L, K), config = self.config.sizes, self.config
        shared = (self.noise, config.group_size, self.surface, config.sectors)
        return Problem(np.zeros((N, K)), np.zeros((N, L)), self.power, None, None, *shared, **self._objective)

    def links(self, H: Array, E: Array, G: Array | None) -> Links:
        """From a batch in physical units."""
        direct = np.zeros((len(H), E.shape[-1], H.shape[-1]), complex) if G is None else self.direct(G)
        return Links(self.users(H), np.multiply(E, 1 / self.rms_E, order="C"), direct)

    def users(self, H: Array) -> Array:
        return _scaled(H, self.gain_H)

    def direct(self, G: Array) -> Array:
        return _scaled(G, self.gain)
