"""The base station, the surfaces and the buildings of a task, and the paths between them."""

from math import sqrt
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

from .._arguments import Arguments, Point, height_of, one_for_each_surface
from .arrays import AntennaArray
from .tracing import in_districts, path_amplitude, shade, trace


class Paths(NamedTuple):
    """The roots of their gains, with any loss to buildings, and whether each is blocked: (batch, count)."""

    amplitudes: Array
    blocked: Array


def rician_amplitudes(factor_db: float | None) -> tuple[float, float]:
    """Those of the line of sight and of the scattered part, on a clear path of power 1."""
    factor = 0.0 if factor_db is None else 10 ** (factor_db / 10)
    return sqrt(factor / (1 + factor)), sqrt(1 / (1 + factor))


def _surface(config: Arguments, point: Point, orientation_deg: Point) -> AntennaArray:
    rows, (turn, tilt) = max(config.surface_rows, config.dipole_rows), np.radians(orientation_deg)
    across, along = np.divmod(np.arange(config.num_elements), config.num_elements // rows)
    spacing = 2 * config.dipole_spacing_wavelengths
    places, axis = (spacing * along, spacing * across), complex(np.exp(1j * turn))
    return AntennaArray(complex(*point[:2]), height_of(point), *places, axis, float(tilt))


class Scene:
    """Points on the ground are complex numbers, x + jy, in metres.

    A surface's `grounds` (batch) say where it is in each world, and `users` (batch, K) where those are.
    Either may have one row for the whole batch.
    """

    def __init__(self, config: Arguments) -> None:
        self.config, antennas = config, np.arange(float(config.num_antennas))
        self.station = AntennaArray(
            complex(*config.bs_position_m[:2]), height_of(config.bs_position_m), antennas, 0 * antennas, 1j
        )
        orientations = one_for_each_surface(config.surface_orientation_deg) * config.num_surfaces
        self.surfaces = [_surface(config, *each) for each in zip(config.surface_positions, orientations)]
        self.user_height = height_of(config.area_center_m)
        self._town = in_districts(np.array(config.buildings, float).reshape(-1, 5))
        self._at_one_metre = 10 ** (config.reference_gain_db / 20)
        self._through_buildings = 10 ** (-config.blockage_db / 20)
        self._station_ground = np.array([self.station.ground])

    def to_users(self, surface: AntennaArray, grounds: Array, users: Array) -> Paths:
        return self._paths(
            grounds, surface.height, users, self.user_height, self.config.exponent_surface_user
        )

    def to_station(self, surface: AntennaArray, grounds: Array) -> Paths:
        end, exponent = self._station_ground[None], self.config.exponent_bs_surface
        return self._paths(grounds, surface.height, end, self.station.height, exponent)

    def direct(self, users: Array) -> Paths:
        height, exponent = self.station.height, self.config.exponent_direct
        return self._paths(self._station_ground, height, users, self.user_height, exponent)

    def _paths(self, starts: Array, height: float, ends: Array, end_height: float, exponent: float) -> Paths:
        shape = max(len(starts), len(ends)), ends.shape[1]
        paths = Paths(np.empty(shape), np.zeros(shape, bool))
        rise = end_height - height
        trace(starts, ends, paths.amplitudes, rise, self._at_one_metre, exponent)
        if self.config.buildings:
            shade(starts, ends, *paths, height, rise, *self._town, self._through_buildings)
        return paths

    def typical_amplitudes(self) -> tuple[float, float, float]:
        """The RMS entry of H, E and G for a user at the centre of the area, or half a radius from an array.

        Users walk in and out of shadows, so only a fixed surface's path to the station counts as blocked.
        """
        config, center = self.config, complex(*self.config.area_center_m[:2])

        def to_center(array: AntennaArray, exponent: float) -> float:
            distance = max(abs(center - array.ground), config.area_radius_m / 2)
            return path_amplitude(self._at_one_metre, distance, array.height - self.user_height, exponent)

        def to_station(surface: AntennaArray) -> float:
            paths = self.to_station(surface, np.array([surface.ground]))
            regained = self._through_buildings if config.flies and paths.blocked.item() else 1
            return paths.amplitudes.item() / regained

        return (
            _rms([to_center(surface, config.exponent_surface_user) for surface in self.surfaces]),
            _rms([to_station(surface) for surface in self.surfaces]),
            to_center(self.station, config.exponent_direct),
        )


def _rms(amplitudes: list[float]) -> float:
    return float(np.hypot.reduce(amplitudes) / np.sqrt(len(amplitudes)))
