"""The phases that a plane wave has across an array."""

import math
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array, kernel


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
        phases = np.empty((offsets.size, len(self.along)), complex)
        turned = offsets.ravel() / self.axis
        # NumPy's arctangent and a kernel's differ in the last bit, and stored trajectories have NumPy's.
        azimuths = np.arctan2(turned.imag, turned.real)
        _plane_waves(turned, azimuths, rise, self.along, self.across, self.tilt, phases)
        return phases.reshape(*offsets.shape, -1)


@kernel
def _plane_waves(
    offsets: Array, azimuths: Array, rise: float, along: Array, across: Array, tilt: float, phases: Array
) -> None:
    for point in range(len(offsets)):
        azimuth, elevation = azimuths[point], math.atan2(rise, abs(offsets[point]))
        sideways = math.cos(azimuth) * math.cos(elevation)
        upwards = math.cos(tilt) * math.sin(elevation) + math.sin(tilt) * math.sin(azimuth) * math.cos(
            elevation
        )
        for i in range(len(along)):
            phase = -math.pi * (sideways * along[i] + upwards * across[i])
            phases[point, i] = complex(math.cos(phase), math.sin(phase))
