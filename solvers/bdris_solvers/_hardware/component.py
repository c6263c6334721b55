"""One tunable admittance, and the values that it can take.

Inside the package a component is set by its angle φ: without loss its susceptance would be tan φ / Z0. The
angle passes smoothly through a short circuit, and a step in it moves Θ about as far everywhere.
"""

import warnings
from functools import cached_property

import numpy as np

from .._numerics import Array, empty, kernel
from .coupling import Z0_OHM
from .surface import Surface

# A dead short counts as this many times Z0, or rounding would swallow the rest of the circuit.
_SHORT = 1e-7
# A level stays this far from a dead short, which would hide the values of the components beside it.
_NEARLY_SHORT = np.pi / 2 - 1e-4
_SMALL_PHASE_RANGE = np.radians(90)


@kernel
def admittances(angles: Array, loss: float, shunt: float) -> tuple[Array, Array]:
    """Z0·y and its slope in φ. `loss` is R/Z0, and `shunt` the susceptance Z0·Im 1/(jωL1)."""
    values, slopes = empty(len(angles), np.complex128), empty(len(angles), np.complex128)
    for i in range(len(angles)):
        cosine = np.cos(angles[i])
        branch = np.sin(angles[i]) - shunt * cosine
        cosine = np.copysign(max(abs(cosine), _SHORT), cosine)
        size = 1.0 / (cosine * cosine + (loss * branch) ** 2)
        reciprocal = complex(cosine * size, -loss * branch * size)
        values[i], slopes[i] = 1j * (shunt + branch * reciprocal), 1j * reciprocal * reciprocal
    return values, slopes


class Component:
    """`degree` is the mean number of components at a port. `low` and `high` bound the angles in use."""

    def __init__(self, surface: Surface, degree: float) -> None:
        self.surface, self.ideal = surface, surface.component == "ideal"
        self.unit = "siemens" if self.ideal else "pF"
        self.loss = self.shunt = 0.0
        self.low, self.high = -np.pi / 2, np.pi / 2
        if not self.ideal:
            self._omega = 2 * np.pi * surface.carrier_ghz  # per ns, so that ω times nH is in ohm
            self.loss = surface.resistance_ohm / Z0_OHM
            self.shunt = -Z0_OHM / (self._omega * surface.inductance_nh[0])
            self.low, self.high = self.angles(np.array(surface.capacitance_pf)).tolist()
        self._whole_range = self.low, self.high
        self.levels: Array | None = None
        if surface.bits is not None:
            count = 2**surface.bits
            self.levels = self._levels_with_open(count) if surface.open_level else self._levels(count, degree)
            self.low, self.high = self.levels[[0, -1]].tolist()
        self.periodic = self.ideal and self.levels is None

    def _levels(self, count: int, degree: float) -> Array:
        """Even angles around the open circuit. A lone component's phases are then spread over the circle.

        The susceptances at a port add up like a random walk, so each gets less the more there are.
        """
        reach = np.arctan(np.tan(np.pi / 2 * (1 - 1 / count)) / np.sqrt(degree))
        middle = np.clip(0, self.low, self.high)
        # What one end of the range cuts off, a lone component makes up at the other.
        below, above = np.maximum([self.low - middle + reach, middle + reach - self.high], 0) / degree
        return np.linspace(
            max(middle - reach - above, self.low), min(middle + reach + below, self.high), count
        )

    def _levels_with_open(self, count: int) -> Array:
        """Even angles of which one is 0, as far apart as the range allows, up to even phases on a circle."""
        if not self.low <= 0 <= self.high:
            raise ValueError(
                "open_level needs a varactor that can be an open circuit, and at "
                f"{self.surface.carrier_ghz:g} GHz this one cannot: {self._suitable_values()}"
            )
        below = np.arange(count)
        above = count - 1 - below
        room_below, room_above = np.minimum([-self.low, self.high], _NEARLY_SHORT)
        steps = np.minimum(
            np.where(below, room_below / np.maximum(below, 1), np.inf),
            np.where(above, room_above / np.maximum(above, 1), np.inf),
        )
        return min(steps.max(), np.pi / count) * (np.arange(count) - steps.argmax())

    @cached_property
    def _phase_range(self) -> float:
        """How far, in radians, one component alone can turn the phase of its element's reflection."""
        admittance = self.admittances(np.linspace(*self._whole_range, 33))
        return float(np.ptp(np.unwrap(np.angle((1 - admittance) / (1 + admittance)))))

    def warn_of_a_small_range(self) -> None:
        if not self.ideal and self._phase_range < _SMALL_PHASE_RANGE:
            surface = self.surface
            warnings.warn(
                f"at {surface.carrier_ghz:g} GHz this varactor turns an element's phase by only "
                f"{np.degrees(self._phase_range):.0f}°, so the surface can do little: "
                + self._suitable_values(),
                stacklevel=1,
            )

    def _suitable_values(self) -> str:
        """The default varactor, scaled so that it has the same reactances at this carrier."""
        scale = Surface.carrier_ghz / self.surface.carrier_ghz
        capacitance, inductance = (
            ",".join(f"{scale * value:.3g}" for value in pair)
            for pair in (Surface.capacitance_pf, Surface.inductance_nh)
        )
        return (
            f"capacitance_pf={capacitance} and inductance_nh={inductance} suit this carrier, with "
            f"resistance_ohm={Surface.resistance_ohm:g}"
        )

    def angles(self, values: Array) -> Array:
        """From siemens or pF."""
        if self.ideal:
            return np.arctan(Z0_OHM * values)
        reactance = (self._omega * self.surface.inductance_nh[1] - 1000 / (self._omega * values)) / Z0_OHM
        return np.arctan2(1 - self.shunt * reactance, -reactance)

    def values(self, angles: Array) -> Array:
        if self.ideal:
            return self.admittances(angles).imag / Z0_OHM
        reactance = -Z0_OHM / (np.tan(angles) - self.shunt)
        capacitance = 1000 / (self._omega * (self._omega * self.surface.inductance_nh[1] - reactance))
        return np.clip(capacitance, *self.surface.capacitance_pf)

    def admittances(self, angles: Array) -> Array:
        return admittances(angles.ravel(), self.loss, self.shunt)[0].reshape(angles.shape)

    def angles_of(self, admittance: Array) -> Array:
        """The inverse of `admittances`, which keeps the reactance of what no angle gives."""
        if self.ideal:
            return np.arctan(admittance.imag)
        branch = admittance - 1j * self.shunt
        return np.arctan2(np.abs(branch) ** 2 + self.shunt * branch.imag, branch.imag)

    def within_range(self, angles: Array) -> Array:
        """Angles that differ by π are the same admittance."""
        middle = (self.low + self.high) / 2
        return np.clip(angles - np.pi * np.round((angles - middle) / np.pi), self.low, self.high)

    def nearest(self, angles: Array) -> Array:
        """The nearest that can be set."""
        angles = self.within_range(angles)
        if self.levels is None:
            return angles
        return self.levels[np.round((angles - self.low) / (self.levels[1] - self.low)).astype(int)]

    def from_dial(self, dial: Array) -> Array:
        """From −1 to 1 over the whole range, in which every level has an equal part."""
        middle, half = self._dial()
        return self.nearest(np.clip(middle + half * dial, self.low, self.high))

    def to_dial(self, angles: Array) -> Array:
        middle, half = self._dial()
        return (angles - middle) / half

    def _dial(self) -> tuple[float, float]:
        margin = 0.0 if self.levels is None else self.levels[1] - self.low
        return (self.low + self.high) / 2, (self.high - self.low + margin) / 2
