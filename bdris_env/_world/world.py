"""Mobility and a channel model together: the true channels, slot by slot."""

from collections.abc import Callable, Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdris_solvers._files import RecordedChannels
from bdris_solvers._numerics import Array, check

from .._arguments import (
    MOBILITY_MODELS,
    Arguments,
    antenna_positions,
    for_channels,
    for_mobility,
    in_sectors,
    load_plugin,
)
from .._geometry import Scene
from .._station import Hops, Scales
from .fading import ChannelModel, Channels, Fading
from .mobility import make_mobility
from .recorded import Replay

_MEASURED_EPISODES = 16
_FITTING_SCALE = 4.0


class Origin(NamedTuple):
    """What is independent in the channels, and which of a file's draws or trajectories is playing.

    `replaced_scale` is the geometry's typical entries, where those of a channel model were measured instead.
    """

    kind: str
    number: int | None
    replaced_scale: tuple[float, ...] | None


class World:
    def __init__(self, config: Arguments, recording: RecordedChannels | None) -> None:
        self.config, self._walkers, self._receivers = config, for_mobility(config), for_channels(config)
        self.mobility = make_mobility(self._walkers) if recording is None else None
        self.model: ChannelModel
        if recording is not None:
            self.model = Replay(config, recording)
        elif config.channel_model is not None:
            self.model = load_plugin("channel_model", config.channel_model)(self._receivers)
        else:
            self.model = Fading(self._receivers)
        self.memoryless = config.mobility == "iid" if recording is None else recording.slots is None

        self.rescaled = False
        self._last_E: Array | None = None  # simulated fading keeps it for an episode
        self.scales = Scales(config, self._typical_entries())

    def reset(self, mobility_rngs: Sequence[Generator], channel_rngs: Sequence[Generator]) -> Hops:
        self.positions = np.zeros((len(channel_rngs), self._walkers.num_users, 2))
        if self.mobility is not None:
            self._move_to(self.mobility.reset(mobility_rngs))
        return self._scaled(self.model.reset(channel_rngs, antenna_positions(self.config, self.positions)))

    def step(self) -> Hops:
        if self.mobility is not None:
            self._move_to(self.mobility.step())
        return self._scaled(self.model.step(antenna_positions(self.config, self.positions)))

    def fly_to(self, grounds: Array) -> None:
        """Put the surface above these points (batch), as x + jy, from the next slot on."""
        assert isinstance(self.model, Fading)
        self.model.place_surfaces(grounds[None])

    def surface_grounds(self) -> Array:
        """Where the surfaces are now, as x + jy: (batch, surfaces)."""
        fixed = [complex(*point[:2]) for point in self.config.surface_positions]
        grounds = self.model.grounds.T if isinstance(self.model, Fading) else fixed
        return np.broadcast_to(grounds, (len(self.positions), len(fixed)))

    def origin(self) -> Origin:
        """Of the first world's present channels."""
        if not isinstance(self.model, Replay):
            return Origin(
                "episodes", None, Scene(self.config).typical_amplitudes() if self.rescaled else None
            )
        return Origin("draws" if self.memoryless else "trajectories", self.model.source(0), None)

    def _typical_entries(self) -> Sequence[float]:
        """The RMS entries of H, E and G, which scale observations."""
        if (given := getattr(self.model, "rms", None)) is not None:
            rms = check.finite_array("the channel model's rms", given, float, (3,))
            if rms[: 2 + self.config.direct_link].min() <= 0:
                raise ValueError(f"the channel model's rms must be positive, not {given!r}")
            return [value or 1.0 for value in rms.tolist()]
        expected = Scene(self.config).typical_amplitudes()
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
        self.positions = in_sectors(
            self._walkers, _checked_positions(self._walkers, positions, len(self.positions))
        )

    def _scaled(self, channels: Channels) -> Hops:
        if self.config.channel_model is not None:
            channels = _checked_channels(self._receivers, channels, len(self.positions))
        H, E, G = channels
        if E is not self._last_E:
            self._last_E, self._hops = E, self.scales.hops(H, E, G)
            return self._hops
        return Hops(self.scales.users(H), self._hops.E, self._hops.G if G is None else self.scales.direct(G))


def _checked_positions(config: Arguments, positions: Array, batch: int) -> Array:
    if config.mobility in MOBILITY_MODELS:
        return positions
    return check.finite_array(
        "the mobility model's positions", positions, float, (batch, config.num_users, 2)
    )


def _checked_channels(config: Arguments, given: Channels, batch: int) -> Channels:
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
def _measured_entries(make_model: Callable[[Arguments], ChannelModel], config: Arguments) -> list[float]:
    """The RMS entries at the start of a few episodes with a fixed seed, on models of their own."""
    walkers, receivers = for_mobility(config), for_channels(config)
    model, mobility, rngs = make_model(receivers), make_mobility(walkers), [np.random.default_rng(0)]
    powers = []
    for _ in range(_MEASURED_EPISODES):
        positions = in_sectors(walkers, _checked_positions(walkers, mobility.reset(rngs), 1))
        channels = _checked_channels(receivers, model.reset(rngs, antenna_positions(config, positions)), 1)
        powers.append([0.0 if array is None else np.mean(np.abs(array) ** 2) for array in channels])
    return np.sqrt(np.mean(powers, axis=0)).tolist()
