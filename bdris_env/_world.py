"""Mobility and a channel model together: the true channels, slot by slot."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdris_solvers import Problem
from bdris_solvers import _checks as check
from bdris_solvers._files.recording import RecordedChannels
from bdris_solvers._files.units import from_db
from bdris_solvers._runtime import Array

from ._config import MOBILITY_MODELS, Config, load_plugin
from ._fading import ChannelModel, Channels, Fading, typical_amplitudes
from ._mobility import make_mobility
from ._recorded import Replay

_MEASURED_EPISODES = 16
_FITTING_SCALE = 4.0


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
        self.source_kind = "episodes" if recording is None else "draws" if self.memoryless else "trajectories"

        self.rescaled = False
        rms_H, self.rms_E, rms_G = self._typical_entries()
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

    def source(self, world: int) -> int | None:
        """Which of a file's independent draws or trajectories the present channels are from."""
        return self.model.source(world) if isinstance(self.model, Replay) else None

    def problem(self, links: Links, weights: Array) -> Problem:
        """One world's channels in physical units again; powers are in mW."""
        G = links.G / self.gain if self.config.direct_link else None
        H, E = links.H / self.gain_H, links.E * self.rms_E
        return Problem(H, E, self.power, G, weights, self.noise, self.config.group_size)

    def _typical_entries(self) -> Sequence[float]:
        """The RMS entries of H, E and G, which scale observations."""
        if (given := getattr(self.model, "rms", None)) is not None:
            rms = check.finite_array("the channel model's rms", given, float, (3,))
            if rms[: 2 + self.config.direct_link].min() <= 0:
                raise ValueError(f"the channel model's rms must be positive, not {given!r}")
            return [value or 1.0 for value in rms.tolist()]
        expected = typical_amplitudes(self.config)
        if self.config.channel_model is None:
            return expected
        # Where the geometry's scale fits it stays, so that observations do not depend on a sample.
        measured = _measured_entries(load_plugin("channel_model", self.config.channel_model), self.config)
        chosen = [
            found if found and not 1 / _FITTING_SCALE < found / usual < _FITTING_SCALE else usual
            for found, usual in zip(measured, expected)
        ]
        self.rescaled = chosen != list(expected)
        return chosen

    def _move_to(self, positions: Array) -> None:
        self.positions = _checked_positions(self.config, positions, len(self.positions))

    def _scaled(self, channels: Channels) -> Links:
        if self.config.channel_model is not None:
            channels = _checked_channels(self.config, channels, len(self.positions))
        H, E, G = channels
        direct = self.no_direct_link if G is None else np.multiply(G, self.gain, order="C")
        return Links(np.multiply(H, self.gain_H, order="C"), E * (1 / self.rms_E), direct)


def _checked_positions(config: Config, positions: Array, batch: int) -> Array:
    if config.mobility in MOBILITY_MODELS:
        return positions
    return check.finite_array(
        "the mobility model's positions", positions, float, (batch, config.num_users, 2)
    )


def _checked_channels(config: Config, given: Channels, batch: int) -> Channels:
    (N, L, K), channels = config.sizes, Channels(*given)
    if (channels.G is not None) != config.direct_link:
        raise ValueError("the channel model must return a G exactly when direct_link is set")
    shapes = {"H": (batch, N, K), "E": (batch, N, L), "G": (batch, L, K)}
    return Channels(
        *(
            check.finite_array(f"the channel model's {name}", array, complex, shape)
            for (name, shape), array in zip(shapes.items(), channels[: 2 + config.direct_link])
        )
    )


@lru_cache(maxsize=8)
def _measured_entries(make_model: Callable[[Config], ChannelModel], config: Config) -> list[float]:
    """The RMS entries at the start of a few episodes with a fixed seed, on models of their own."""
    model, mobility, rngs = make_model(config), make_mobility(config), [np.random.default_rng(0)]
    powers = []
    for _ in range(_MEASURED_EPISODES):
        positions = _checked_positions(config, mobility.reset(rngs), 1)
        channels = _checked_channels(config, model.reset(rngs, positions), 1)
        powers.append([0.0 if array is None else np.mean(np.abs(array) ** 2) for array in channels])
    return np.sqrt(np.mean(powers, axis=0)).tolist()
