"""Channels as the kernels take them, and the constants that scale them so."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._files import from_db
from bdris_solvers._numerics import Array, check, kernel
from bdris_solvers._objectives import PowerModel
from bdris_solvers._problems import channel_arguments, normalised_batch, receiver_channels, varied

from .._arguments import Arguments, hardware_in, rate_model_in


class Hops(NamedTuple):
    """The two hops and the direct path of a batch, scaled to power 1 and noise 1 for the kernels."""

    H: Array
    E: Array
    G: Array

    def of(self, world: Any) -> "Hops":
        """One world's channels; or for a list or a slice, a smaller batch."""
        return Hops(self.H[world], self.E[world], self.G[world])

    def copied_to(self, xp: Any) -> Any:
        """The same as arrays of `xp`, which is numpy or torch."""
        return Hops(*(xp.asarray(each.copy()) for each in self))


def hops_of(*problems: Problem) -> Hops:
    return Hops(*normalised_batch(problems))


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


def objective_arguments(config: Arguments) -> dict[str, Any]:
    """Those of a `Problem` that say what the task's link and objective are."""
    link = "access", "decoding_order", "user_antennas", "streams", "min_target_power_dbm"
    arguments = {name: getattr(config, name) for name in ("objective", *PowerModel._fields, *link)}
    if config.min_rate_bps_hz is not None:  # a problem's rates have the whole slot
        arguments["min_rate_bps_hz"] = np.divide(config.min_rate_bps_hz, config.data_share)
    return arguments


def set_orders(problems: Sequence[Problem], orders: Array | None) -> None:
    for problem, order in zip(problems, () if orders is None else orders.tolist()):
        problem.decoding_order = tuple(order)


class Scales:
    """From the scenario's powers, and from `rms`, the typical entries of H, E and G. Powers are in mW."""

    def __init__(self, config: Arguments, rms: Sequence[float]) -> None:
        self.config, (rms_H, self.rms_E, rms_G) = config, rms
        self.hardware = hardware_in(config)
        self.rate_model = rate_model_in(config)
        self.power = float(from_db(config.tx_power_dbm))
        self.noise = from_db(check.per_user("noise_dbm", config.noise_dbm, config.num_users))
        self.receivers_noise = self.rate_model.noises(self.noise)
        self.gain = np.sqrt(self.power / self.receivers_noise)
        self.gain_H = self.gain * self.rms_E
        # The typical entry of each receiver's scaled H and G; that of E is 1.
        self.level_H, self.level_G = rms_H * self.gain_H, rms_G * self.gain
        # Elements add in phase within a group's reach, which is at most N.
        N, L, K = config.channel_sizes
        self.level_F = N * self.level_H / np.sqrt(min(L, K)) + config.direct_link * self.level_G
        self.snr = float((N * self.level_H + config.direct_link * L**0.5 * self.level_G).min() ** 2 / K)
        if max(self.level_H.max(), self.level_G.max() * config.direct_link) > 1e9:
            raise ValueError(
                "the channels, tx_power_dbm and noise_dbm give an SNR above 180 dB: check their units, and "
                "any reference_gain_db"
            )

    def problems(self, hops: Hops, weights: Array) -> list[Problem]:
        """A batch in physical units again; powers are in mW."""
        H, E, G, min_rates = (
            hops.H / self.gain_H,
            hops.E * self.rms_E,
            hops.G / self.gain,
            self._blank.min_rate_bps_hz,
        )
        min_powers = self._blank.min_target_power_dbm
        return [
            varied(
                self._blank,
                **channel_arguments(self.rate_model, H[world], G[world] if self.config.direct_link else None),
                E=E[world],
                weights=weights[world].copy(),
                noise=self.noise.copy(),
                min_rate_bps_hz=None if min_rates is None else min_rates.copy(),
                min_target_power_dbm=None if min_powers is None else min_powers.copy(),
            )
            for world in range(len(H))
        ]

    def hops_in(self, problems: Sequence[Problem]) -> Hops:
        """The inverse of `problems`."""
        (H, G), E = zip(*map(receiver_channels, problems)), np.array([problem.E for problem in problems])
        return self.hops(np.array(H), E, None if G[0] is None else np.array(G))

    @cached_property
    def _blank(self) -> Problem:
        """What all slots share, checked once."""
        (N, L, receivers), config = self.config.channel_sizes, self.config
        arguments = channel_arguments(self.rate_model, np.zeros((N, receivers)), None) | objective_arguments(
            config
        )
        arguments |= {
            "group_size": config.problem_group_size,
            "surface": self.hardware.surface,
            "sectors": config.sectors,
        }
        return Problem(E=np.zeros((N, L)), power=self.power, noise=self.noise, **arguments)

    def hops(self, H: Array, E: Array, G: Array | None) -> Hops:
        """From a batch in physical units."""
        direct = np.zeros((len(H), E.shape[-1], H.shape[-1]), complex) if G is None else self.direct(G)
        return Hops(self.users(H), np.multiply(E, 1 / self.rms_E, order="C"), direct)

    def at_ports(self, hops: Hops) -> Hops:
        """With a row for each of the surface's ports, of which an element has one for each sector."""
        if self.hardware.sectors is None:
            return hops
        return Hops(self.hardware.spread(hops.H), self.hardware.feed(hops.E), hops.G)

    def at_elements(self, at_ports: Hops) -> Hops:
        """The inverse of `at_ports`. A receiver hears one port of each element, so a sum picks that one."""
        H, E = (each.reshape(len(each), self.hardware.cells, -1, each.shape[2]) for each in at_ports[:2])
        return Hops(H.sum(2), E.sum(2), at_ports.G)

    def typical_hops(self, rng: np.random.Generator, batch: int) -> Hops:
        """Made-up channels of the scenario's usual strength."""
        N, L, K = self.config.channel_sizes
        H, E, G = (
            rng.standard_normal((batch, rows, 2 * columns)).view(complex) / np.sqrt(2)
            for rows, columns in ((N, K), (N, L), (L, K))
        )
        return Hops(H * self.level_H, E, G * self.level_G * self.config.direct_link)

    def users(self, H: Array) -> Array:
        return _scaled(H, self.gain_H)

    def direct(self, G: Array) -> Array:
        return _scaled(G, self.gain)
