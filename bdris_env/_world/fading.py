"""Simulated channels: path loss, array responses, and fading that follows the users' motion."""

from collections.abc import Sequence
from math import factorial
from typing import NamedTuple, Protocol

import numpy as np
from numpy.random import Generator
from scipy.constants import speed_of_light

from bdris_solvers._numerics import Array, abs2, assign, empty, kernel, kernel_or_python, over_batch, product

from .._arguments import Arguments
from .random import complex_normal, uniform

# Arrival angles a user. Across episodes the autocorrelation is exactly J0 for any number of them.
PATHS = 32
# Taylor's series in x², the highest power first: exact to rounding up to π/4.
_COSINE, _SINE = np.array([[(-1) ** n / factorial(2 * n + odd) for n in range(8, -1, -1)] for odd in (0, 1)])


class Channels(NamedTuple):
    """Amplitude gains of a batch: H (batch, N, K), E (batch, N, L), and G (batch, L, K) or None."""

    H: Array
    E: Array
    G: Array | None = None


class ChannelModel(Protocol):
    def reset(self, rngs: Sequence[Generator], positions: Array) -> Channels:
        """Start an episode in each world of the batch; world i draws from rngs[i] alone."""

    def step(self, positions: Array) -> Channels:
        """The channels one slot later."""


@kernel_or_python
def _amplitude(at_one_metre: float, offset: complex, exponent: float) -> float:
    """The root of the path gain; the model starts at 1 m."""
    return at_one_metre * max(offset.real**2 + offset.imag**2, 1.0) ** (-exponent / 4)


def _at_one_metre(config: Arguments) -> float:
    return 10 ** (config.reference_gain_db / 20)


def typical_amplitudes(config: Arguments) -> tuple[float, float, float]:
    """The RMS entry of H, E and G for a user at the centre of the area, or half a radius from an array."""
    station, surface = complex(*config.bs_position_m), complex(*config.surface_position_m)
    center, nearest, gain = complex(*config.area_center_m), config.area_radius_m / 2, _at_one_metre(config)
    return (
        _amplitude(gain, max(abs(center - surface), nearest), config.exponent_surface_user),
        _amplitude(gain, surface - station, config.exponent_bs_surface),
        _amplitude(gain, max(abs(center - station), nearest), config.exponent_direct),
    )


def _correlate(values: Array, axis: int, correlation: float) -> None:
    """Give unit-variance entries the correlation ρ^|i−j| along `axis`, in place."""
    if correlation:
        rows = np.moveaxis(values, axis, 0)
        for i in range(1, len(rows)):
            rows[i] = correlation * rows[i - 1] + np.sqrt(1 - correlation**2) * rows[i]


def _array_response(places: Array, direction: Array) -> Array:
    """Of `places` on an axis, in half wavelengths, for the cosine of the angle to it: (..., places)."""
    return np.exp(1j * np.pi * np.multiply.outer(direction, places))


def _element_places(config: Arguments) -> Array:
    """Rows of dipoles lie above each other, so in the users' plane they have the same phases."""
    elements = np.arange(config.num_elements)
    return 2 * config.dipole_spacing_wavelengths * (elements % (len(elements) // config.dipole_rows))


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
def _attenuate(
    fading: Array, positions: Array, link: Array, first: int, array: complex, gain: float, exponent: float
) -> None:
    """A column of `link` is a user's `fading` from entry `first` on, with the loss on its path to `array`."""
    for b in range(len(link)):
        for k in range(link.shape[2]):
            amplitude = _amplitude(gain, complex(positions[b, k, 0], positions[b, k, 1]) - array, exponent)
            for i in range(link.shape[1]):
                link[b, i, k] = amplitude * fading[b, k, first + i]


class Fading:
    """Rayleigh or Rician fading. The surface's elements lie along x, and the antennas along y.

    A moving user's scattered channel is Σ_m g_m exp(j k s cos α_m), where s is the distance it has
    travelled, the g_m are Gaussian vectors and the α_m are evenly spread with a random offset. It is
    Gaussian at each instant, with autocorrelation J0(k·Δs). E joins two fixed ends, so it lasts an episode.
    """

    def __init__(self, config: Arguments) -> None:
        self.config = config
        self.station, self.surface = complex(*config.bs_position_m), complex(*config.surface_position_m)
        self.wavenumber = 2 * np.pi * config.carrier_ghz * 1e9 / speed_of_light
        self.places = {1: _element_places(config), 1j: np.arange(config.num_antennas)}  # by the array's axis
        self.gain = _at_one_metre(config)
        self.moving = config.mobility != "iid"
        factor = 0.0 if config.rician_factor_db is None else 10 ** (config.rician_factor_db / 10)
        self.line_of_sight, self.scatter = np.sqrt(factor / (1 + factor)), np.sqrt(1 / (1 + factor))

    def reset(self, rngs: Sequence[Generator], positions: Array) -> Channels:
        self.rngs = rngs
        if self.moving:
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
        config = self.config
        if self.moving:
            E, fading = self.E, self._sums
            over_batch(
                _sum_paths, (self.paths, self.turn_rates, positions, self.points, self.travelled, fading)
            )
        else:
            E, fading = self._draw_surface_link(), self._draw_user_paths(1)[:, :, 0]
        H = self._user_link(fading, 0, positions, self.surface, 1, config.exponent_surface_user)
        if not config.direct_link:
            return Channels(H, E)
        G = self._user_link(fading, config.num_elements, positions, self.station, 1j, config.exponent_direct)
        return Channels(H, E, G)

    def _draw_user_paths(self, count: int) -> Array:
        """(batch, K, count, N), with L more entries for the direct link."""
        N, L, K = self.config.sizes
        paths = complex_normal(self.rngs, (K, count, N + L * self.config.direct_link))
        _correlate(paths[..., :N], -1, self.config.surface_correlation)
        _correlate(paths[..., N:], -1, self.config.antenna_correlation)
        paths *= self.scatter / np.sqrt(count)
        return paths

    def _draw_surface_link(self) -> Array:
        N, L, _ = self.config.sizes
        E = complex_normal(self.rngs, (N, L))
        _correlate(E, 1, self.config.surface_correlation)
        _correlate(E, 2, self.config.antenna_correlation)
        offset = np.array([self.surface - self.station])
        if self.line_of_sight:
            leaving = self._sight(offset, 1j).conj()
            E = self.scatter * E + np.outer(
                _array_response(self.places[1], -np.cos(np.angle(offset))), leaving
            )
        return E * _amplitude(self.gain, offset[0], self.config.exponent_bs_surface)

    def _sight(self, offsets: Array, axis: complex) -> Array:
        """The line of sight from an array along `axis` to points at `offsets` (..., 1); shaped (..., size).

        Like a column of H, it is the conjugate of the physical gain.
        """
        response = _array_response(self.places[axis], -np.cos(np.angle(offsets[..., 0] / axis)))
        return self.line_of_sight * np.exp(1j * self.wavenumber * np.abs(offsets)) * response

    def _user_link(
        self, fading: Array, first: int, positions: Array, array: complex, axis: complex, exponent: float
    ) -> Array:
        """To the `array` along `axis`, whose entries in `fading` begin at `first`."""
        size = len(self.places[axis])
        if self.line_of_sight:
            fading[..., first : first + size] += self._sight(positions.view(complex) - array, axis)
        link = np.empty((len(fading), size, self.config.num_users), complex)
        _attenuate(fading, positions, link, first, array, self.gain, exponent)
        return link
