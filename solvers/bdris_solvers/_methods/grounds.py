"""Where a utility is climbed: on the ideal problem that holds a surface, or in a circuit's components.

Channels are at power 1 and noise 1.
"""

from typing import Any, NamedTuple

import numpy as np

from .._compact import coupled_surface
from .._hardware import Hardware, from_ideal, ideal_channels, ideal_groups, to_ideal
from .._link import Utility, effective_channel
from .._numerics import Array
from .._surfaces import lift, project_stack, reduce_channels, restrict
from .._tuning import Trial, steered, tuner_for
from .ascent import Point, ascend, point_at

_SWEEPS = 4


class Place(NamedTuple):
    """A ground's own description of Θ, and the dual uplink's amplitudes."""

    surface: Any
    x: Array


class Climbed(NamedTuple):
    place: Place
    value: float
    converged: bool


class IdealGround:
    """A surface is the subspace's bases and a `Point` in it."""

    levelled = False

    def __init__(self, hardware: Hardware, H: Array, E: Array, G: Array) -> None:
        self.hardware, self.groups = hardware, ideal_groups(hardware)
        self.H, self.E, self.G = ideal_channels(hardware, H, E, G)
        self.bases, self.h, self.e = reduce_channels(self.H, self.E, self.groups)

    def steered(self, C: Array) -> Point:
        return self._point(coupled_surface(self.h, self.e, C, self.groups))

    def at(self, theta: Array) -> Point:
        """For the load's blocks, of which what leaves the subspace is lost."""
        small = restrict(to_ideal(self.hardware, theta), self.bases)
        return self._point(project_stack(small, np.eye(small.shape[-1])))

    def channel(self, surface: Point) -> Array:
        return effective_channel(surface.h, surface.e, self.G)

    def climb(self, place: Place, weights: Array, utility: Utility, tol: float, iterations: int) -> Climbed:
        start = place.surface._replace(amplitudes=place.x)
        point, history, converged = ascend(start, self.G, weights, tol, iterations, 0, utility)
        return Climbed(Place(point, point.amplitudes), history[-1], converged)

    def built(self, surface: Point) -> tuple[Array, None]:
        """The load's blocks."""
        theta = project_stack(surface.frame.mT @ surface.frame, np.eye(surface.frame.shape[-1]))
        return from_ideal(self.hardware, lift(theta, self.bases)), None

    def _point(self, theta: Array) -> Point:
        return point_at(self.h, self.e, theta, np.empty(0))


class FixedGround(IdealGround):
    """The channel F, with a surface that reaches nobody: only the powers can move."""

    def __init__(self, F: Array) -> None:
        self.G, self.h, self.e = F, np.zeros((1, F.shape[1]), complex), np.zeros((1, len(F)), complex)
        self.surface = self._point(np.ones((1, 1, 1), complex))


class CircuitGround:
    """A surface is the components' angles."""

    def __init__(self, hardware: Hardware, H: Array, E: Array, G: Array) -> None:
        self.circuit, self.tuner = hardware.circuit, tuner_for(hardware, H, E, G, np.empty(0))
        self.levelled, self.any_phase = self.circuit.component.levels is not None, not G.any()

    def steered(self, C: Array) -> Array:
        return steered(self.tuner, C, self.any_phase)

    def at(self, theta: Array) -> Array:
        return self.circuit.angles_of(theta)

    def channel(self, surface: Array) -> Array:
        return self.tuner.channel(surface)

    def climb(self, place: Place, weights: Array, utility: Utility, tol: float, iterations: int) -> Climbed:
        return self._climbed(self._tuner(weights, utility, tol, iterations).start(*place, iterations))

    def on_levels(self, place: Place, weights: Array, utility: Utility, tol: float, iterations: int) -> Place:
        tuner = self._tuner(weights, utility, tol, iterations)
        return self._climbed(tuner.on_levels(tuner.start(*place), _SWEEPS)).place

    def built(self, surface: Array) -> tuple[Array, Array]:
        """Θ's blocks and the angles."""
        angles = self.circuit.component.nearest(surface)
        return self.circuit.theta(angles), angles

    def _tuner(self, weights: Array, utility: Utility, tol: float, iterations: int) -> Any:
        goal = self.tuner.goal._replace(weights=weights, utility=utility)
        return self.tuner._replace(goal=goal, tol=tol, max_iter=iterations)

    def _climbed(self, trial: Trial) -> Climbed:
        return Climbed(Place(*np.split(trial.point, [self.circuit.count])), trial.value, trial.converged)


Ground = IdealGround | CircuitGround
