"""A square grid of streets, and how a user walks it. Points and headings are complex numbers, x + jy."""

from collections.abc import Callable, Sequence

import numpy as np

from bdris_solvers._numerics import Array

from .._arguments import Arguments

# In blocks. A user who is nearer to a street or a crossing is on it.
_NEAR = 1e-7


class Streets:
    """Two cross at the centre of the area, and `blocks` more lie on each side of each."""

    def __init__(self, config: Arguments) -> None:
        self.center, self.spacing = complex(*config.area_center_m[:2]), config.street_spacing_m
        self.blocks = int(config.area_radius_m / self.spacing + _NEAR)

    def offsets(self) -> Array:
        """Of the streets in either direction from the centre, in metres."""
        return self.spacing * np.arange(-self.blocks, self.blocks + 1)

    def placed(self, shares: Array) -> tuple[Array, Array]:
        """Points that are uniform on the streets, and their headings, from uniform `shares` (3, ...)."""
        headings = np.array([1, 1j, -1, -1j])[(4 * shares[0]).astype(int)]
        offsets = self.offsets()
        along, across = (2 * shares[1] - 1) * offsets[-1], offsets[(len(offsets) * shares[2]).astype(int)]
        return self.center + headings * (along + 1j * across), headings

    def to_crossing(self, points: Array | complex, headings: Array | complex) -> Array:
        """The distance to the next one. A user who stands on a crossing has already chosen its way."""
        along = ((points - self.center) / headings).real / self.spacing
        return (np.floor(along + _NEAR) + 1 - along) * self.spacing

    def heading_after(self, point: complex, move: complex) -> complex:
        """Of a user whose last `move`, which may have gone around a corner, ended at `point`."""
        x = (point - self.center).real / self.spacing
        if abs(x - round(x)) < _NEAR and abs(move.imag) > _NEAR * self.spacing:
            return 1j if move.imag > 0 else -1j
        return 1 if move.real > 0 else -1

    def walked(
        self,
        point: complex,
        heading: complex,
        distance: float,
        choose: Callable[[Sequence[complex]], complex],
    ) -> tuple[complex, complex]:
        """The point and heading after `distance`. At a crossing, `choose` picks any way but back."""
        while (ahead := float(self.to_crossing(point, heading))) <= distance + _NEAR * self.spacing:
            blocks = (point + ahead * heading - self.center) / self.spacing
            crossing = complex(round(blocks.real), round(blocks.imag))
            ways = [heading * turn for turn in (1, 1j, -1j) if self._has(crossing + heading * turn)]
            point, heading, distance = self.center + self.spacing * crossing, choose(ways), distance - ahead
        return point + max(distance, 0) * heading, heading

    def _has(self, crossing: complex) -> bool:
        return max(abs(crossing.real), abs(crossing.imag)) <= self.blocks
