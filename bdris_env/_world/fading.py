"""Simulated channels: path loss, array responses, and fading that follows the users' motion."""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from scipy.constants import speed_of_light

from bdris_solvers._numerics import Array, abs2, assign, empty, kernel, over_batch, product

from .._arguments import Arguments
from .._geometry import AntennaArray, Paths, Scene, rician_amplitudes
from .random import complex_normal, uniform

# Arrival angles a user. Across episodes the autocorrelation is exactly J0 for any number of them.
PATHS = 32
# Taylor's series in x², the highest power first: exact to rounding up to π/4.
_COSINE, _SINE = np.array([[(-1) ** n / factorial(2 * n + odd) for n in range(8, -1, -1)] for odd in (0, 1)])


class Channels(NamedTuple):
    """What a plug-in channel model returns for one slot: complex amplitude gains, for a batch of worlds.

    Attributes:
        H: from the surface to the users, shaped (batch, N, K).
        E: from the base station to the surface, shaped (batch, N, L).
        G: the direct link, shaped (batch, L, K), or None without one.
    """

    H: Array
    E: Array
    G: Array | None = None


class ChannelModel(Protocol):
    def reset(self, rngs: Sequence[Generator], positions: Array) -> Channels:
        """Start an episode in each world of the batch; world i draws from rngs[i] alone."""

    def step(self, positions: Array) -> Channels:
        """The channels one slot later."""


def _correlate(values: Array, axis: int, correlation: float) -> None:
    """Give unit-variance entries the correlation ρ^|i−j| along `axis`, in place."""
    if correlation:
        rows = np.moveaxis(values, axis, 0)
        for i in range(1, len(rows)):
            rows[i] = correlation * rows[i - 1] + np.sqrt(1 - correlation**2) * rows[i]


@kernel
def _phasors(turn_rates: Array, travelled: float) -> Array:
    """exp(2πj·turn_rates·travelled) as a row. Unlike a call of the C library, a series vectorises."""
    phasors = empty((1, len(turn_rates)), np.complex128)
    for m in range(len(turn_rates)):
        turns = turn_rates[m] * travelled
        quarter = np.pi / 2 * (turns - np.rint(turns))
        square, cos, sin = quarter * quarter, 0.0, 0.0
        for power in range(len(_COSINE)):
            cos, sin = cos * square + _COSINE[power], sin * square + _SINE[power]
        root = complex(cos, sin * quarter) * complex(cos, sin * quarter)
        phasors[0, m] = root * root
    return phasors


@kernel
def _sum_paths(
    paths: Array, turn_rates: Array, positions: Array, last: Array, travelled: Array, out: Array
) -> None:
    """Go from `last` to `positions`. A user's `out` is Σ_m paths_m·exp(2πj·turn_rates_m·travelled)."""
    for b in range(len(paths)):
        for k in range(paths.shape[1]):
            point = complex(positions[b, k, 0], positions[b, k, 1])
            travelled[b, k] += np.sqrt(abs2(point - last[b, k]))
            last[b, k] = point
            assign(out[b, k], product(_phasors(turn_rates[b, k], travelled[b, k]), paths[b, k]))


@kernel
def _attenuate(fading: Array, first: int, amplitudes: Array, link: Array, row: int, size: int) -> None:
    """`size` rows of `link`, from `row` on, are each user's `fading` from `first` on, times its amplitude."""
    for b in range(len(link)):
        for k in range(link.shape[2]):
            for i in range(size):
                link[b, row + i, k] = amplitudes[b, k] * fading[b, k, first + i]


@kernel
def _add_sight(fading: Array, first: int, sight: Array, blocked: Array, scatter: float) -> None:
    """To the entries from `first` on. Where it is blocked, the scattered part has all the power instead."""
    for b in range(len(fading)):
        for k in range(fading.shape[1]):
            for i in range(sight.shape[2]):
                if blocked[b, k]:
                    fading[b, k, first + i] *= 1 / scatter
                else:
                    fading[b, k, first + i] += sight[b, k, i]


@kernel
def _feed(E: Array, row: int, sight: Array, amplitudes: Array, blocked: Array, scatter: float) -> None:
    """Turn the fading in one surface's rows of E into its channel. One path may serve the whole batch."""
    for b in range(len(E)):
        own = b % len(amplitudes)
        for i in range(sight.shape[1]):
            for j in range(E.shape[2]):
                fading = E[b, row + i, j]
                if not blocked[own, 0]:
                    fading = scatter * fading + sight[own, i, j]
                E[b, row + i, j] = amplitudes[own, 0] * fading


def fading_lasts(config: Arguments) -> bool:
    """Whether simulated fading follows the users from slot to slot, instead of being drawn anew."""
    return config.mobility != "iid" and not config.flies


class Fading:
    """Rayleigh or Rician fading. A path that a building blocks has no line of sight.

    A moving user's scattered channel is Σ_m g_m exp(j k s cos α_m), where s is the distance it has
    travelled, the g_m are Gaussian vectors and the α_m are evenly spread with a random offset. It is
    Gaussian at each instant, with autocorrelation J0(k·Δs). E joins two fixed ends, so it lasts an episode.
    With users who are drawn anew, or a surface that flies, all fading is drawn anew in each slot.
    """

    def __init__(self, config: Arguments) -> None:
        self.config, self.scene = config, Scene(config)
        self.wavenumber = 2 * np.pi * config.carrier_ghz * 1e9 / speed_of_light
        self.lasting = fading_lasts(config)
        self.line_of_sight, self.scatter = rician_amplitudes(config.rician_factor_db)
        self._elements, size = config.total_elements, config.num_elements
        self._first_rows = range(0, self._elements, size)
        self._starts = np.array([[surface.ground] for surface in self.scene.surfaces])
        self.place_surfaces(self._starts)

    def place_surfaces(self, grounds: Array) -> None:
        """`grounds` are (surfaces, batch) as x + jy. One column may serve the whole batch."""
        self.grounds = grounds
        self._feeds = [
            (self._feed_sight(surface, own), *self.scene.to_station(surface, own))
            for surface, own in zip(self.scene.surfaces, grounds)
        ]

    def reset(self, rngs: Sequence[Generator], positions: Array) -> Channels:
        self.rngs = rngs
        if self.grounds is not self._starts:
            self.place_surfaces(self._starts)
        if self.lasting:
            self.E = self._draw_surface_link()
            self.paths = self._draw_user_paths(PATHS)
            offsets = uniform(rngs, (self.config.num_users, 1))
            angles = np.pi * (np.arange(PATHS) + offsets) / PATHS
            self.turn_rates = self.wavenumber / (2 * np.pi) * np.cos(angles)
            self.points = positions.view(complex)[..., 0].copy()
            self.travelled = np.zeros(self.points.shape)
            self._sums = np.empty_like(self.paths[:, :, 0], order="C")
        return self.step(positions)

    def step(self, positions: Array) -> Channels:
        if self.lasting:
            E, fading = self.E, self._sums
            over_batch(
                _sum_paths, (self.paths, self.turn_rates, positions, self.points, self.travelled, fading)
            )
        else:
            E, fading = self._draw_surface_link(), self._draw_user_paths(1)[:, :, 0]
        scene, users = self.scene, positions.view(complex)[..., 0]
        H = np.empty((len(users), self._elements, users.shape[1]), complex)
        for surface, grounds, row in zip(scene.surfaces, self.grounds, self._first_rows):
            paths = scene.to_users(surface, grounds, users)
            self._add_users_sight(fading, row, surface, grounds[:, None], users, paths)
            _attenuate(fading, row, paths.amplitudes, H, row, len(surface.along))
        if not self.config.direct_link:
            return Channels(H, E)
        G, paths = np.empty((len(users), E.shape[2], H.shape[2]), complex), scene.direct(users)
        self._add_users_sight(fading, self._elements, scene.station, scene.station.ground, users, paths)
        _attenuate(fading, self._elements, paths.amplitudes, G, 0, G.shape[1])
        return Channels(H, E, G)

    def _add_users_sight(
        self,
        fading: Array,
        first: int,
        array: AntennaArray,
        grounds: Array | complex,
        users: Array,
        paths: Paths,
    ) -> None:
        """Any line of sight from the `array` above `grounds`, whose entries in `fading` begin at `first`."""
        if self.line_of_sight:
            sight = self._sight(array, users - grounds, self.scene.user_height)
            _add_sight(fading, first, sight, paths.blocked, self.scatter)

    def _correlate_elements(self, values: Array) -> None:
        """On the last axis. Rows and columns each have the correlation, and surfaces are independent."""
        config = self.config
        if config.surface_correlation:
            grid = values.reshape(*values.shape[:-1], config.num_surfaces, config.surface_rows, -1)
            _correlate(grid, -1, config.surface_correlation)
            _correlate(grid, -2, config.surface_correlation)

    def _draw_user_paths(self, count: int) -> Array:
        """(batch, K, count, N), with L more entries for the direct link."""
        N, L, K = self._elements, self.config.num_antennas, self.config.num_users
        paths = complex_normal(self.rngs, (K, count, N + L * self.config.direct_link))
        self._correlate_elements(paths[..., :N])
        _correlate(paths[..., N:], -1, self.config.antenna_correlation)
        paths *= self.scatter / np.sqrt(count)
        return paths

    def _draw_surface_link(self) -> Array:
        E = complex_normal(self.rngs, (self._elements, self.config.num_antennas))
        self._correlate_elements(E.mT)
        _correlate(E, 2, self.config.antenna_correlation)
        for row, feed in zip(self._first_rows, self._feeds):
            _feed(E, row, *feed, self.scatter)
        return E

    def _feed_sight(self, surface: AntennaArray, grounds: Array) -> Array:
        """The line of sight in E, shaped (batch, elements, L)."""
        station = self.scene.station
        offsets, rise = grounds - station.ground, surface.height - station.height
        leaving = self._sight(station, offsets, surface.height).conj()
        return surface.phases(offsets, rise)[..., None] * leaving[:, None]

    def _sight(self, array: AntennaArray, offsets: Array, height: float) -> Array:
        """The line of sight from `array` to points at `offsets` (...) and `height`: (..., elements).

        Like a column of H, it is the conjugate of the physical gain.
        """
        rise = height - array.height
        distances = np.hypot(np.abs(offsets), rise)[..., None]
        return self.line_of_sight * np.exp(1j * self.wavenumber * distances) * array.phases(offsets, rise)
