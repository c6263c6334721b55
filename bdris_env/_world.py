"""Mobility and a channel model together: the true channels, slot by slot."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdris_solvers import Problem
from bdris_solvers import _checks as check
from bdris_solvers._files.load import RecordedChannels, from_db
from bdris_solvers._runtime import Array

from ._config import MOBILITY_MODELS, Config, load_plugin
from ._fading import ChannelModel, Channels, Fading, typical_amplitudes
from ._mobility import make_mobility
from ._recorded import Replay


class Links(NamedTuple):
    """A batch of channels scaled to power 1 and noise 1, as the solvers' kernels take them."""

    H: Array
    E: Array
    G: Array

    def of(self, world: int) -> "Links":
        return Links(self.H[world], self.E[world], self.G[world])


class World:
    def __init__(self, config: Config, recording: RecordedChannels | None) -> None:
        self.config = config
        self.mobility = make_mobility(config) if recording is None else None
        self.model: ChannelModel
        if recording is not None:
            self.model = Replay(config, recording)
        elif config.channel_model is not None:
            self.model = load_plugin("channel_model", config.channel_model)(config)
        else:
            self.model = Fading(config)
        self.memoryless = config.mobility == "iid" if recording is None else recording.slots is None

        rms: Sequence[float] = getattr(self.model, "rms", None) or typical_amplitudes(config)
        rms_H, self.rms_E, rms_G = rms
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

    def reset(self, mobility_rngs: Sequence[Generator], channel_rngs: Sequence[Generator]) -> Links:
        _, L, K = self.config.sizes
        self.no_direct_link = np.zeros((len(channel_rngs), L, K), complex)
        self.positions = np.zeros((len(channel_rngs), K, 2))
        if self.mobility is not None:
            self._move_to(self.mobility.reset(mobility_rngs))
        return self._scaled(self.model.reset(channel_rngs, self.positions))

    def step(self) -> Links:
        if self.mobility is not None:
            self._move_to(self.mobility.step())
        return self._scaled(self.model.step(self.positions))

    def problem(self, links: Links, weights: Array) -> Problem:
        """One world's channels in physical units again; powers are in mW."""
        G = links.G / self.gain if self.config.direct_link else None
        H, E = links.H / self.gain_H, links.E * self.rms_E
        return Problem(H, E, self.power, G, weights, self.noise, self.config.group_size)

    def _move_to(self, positions: Array) -> None:
        if self.config.mobility not in MOBILITY_MODELS:
            positions = check.finite_array(
                "the mobility model's positions", positions, float, self.positions.shape
            )
        self.positions = positions

    def _scaled(self, channels: Channels) -> Links:
        H, E, G = channels if self.config.channel_model is None else self._checked(Channels(*channels))
        direct = self.no_direct_link if G is None else np.multiply(G, self.gain, order="C")
        return Links(np.multiply(H, self.gain_H, order="C"), E * (1 / self.rms_E), direct)

    def _checked(self, channels: Channels) -> Channels:
        (N, L, K), batch = self.config.sizes, len(self.positions)
        if (channels.G is not None) != self.config.direct_link:
            raise ValueError("the channel model must return a G exactly when direct_link is set")
        shapes = {"H": (batch, N, K), "E": (batch, N, L), "G": (batch, L, K)}
        return Channels(
            *(
                check.finite_array(f"the channel model's {name}", array, complex, shape)
                for (name, shape), array in zip(shapes.items(), channels[: 2 + self.config.direct_link])
            )
        )
