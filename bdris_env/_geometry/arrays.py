"""The phases that a plane wave has across an array."""

import math
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array


class AntennaArray(NamedTuple):
    """A base station's antennas, or a surface's elements. Points on the ground are complex numbers, x + jy.

    Attributes:
        ground, height: where it stands, in metres.
        along, across: each element's place along its row and across the rows, in half wavelengths.
        axis: the direction of a row, as a point at distance 1.
        tilt: in radians. At 0 the rows lie above each other, and at π/2 beside each other.
    """

    ground: complex
    height: float
    along: Array
    across: Array
    axis: complex
    tilt: float = 0.0

    def phases(self, offsets: Array, rise: float) -> Array:
        """exp(−2πj·p·u/λ) for each element's place p, shaped (..., elements).

        The direction u points to what lies at `offsets` (...) over the ground, and `rise` higher.
        """
        turned = offsets / self.axis
        azimuths, elevations = np.arctan2(turned.imag, turned.real), np.arctan2(rise, np.abs(offsets))
        level = np.cos(elevations)
        half_turns = np.multiply.outer(-np.cos(azimuths) * level, self.along)
        if self.across[-1]:
            upwards = (
                math.cos(self.tilt) * np.sin(elevations) + math.sin(self.tilt) * np.sin(azimuths) * level
            )
            half_turns -= np.multiply.outer(upwards, self.across)
        return np.exp(1j * np.pi * half_turns)
