"""Where a surrogate is climbed: on the ideal problem that holds a surface, or in a circuit's components.

Channels are at power 1 and noise 1.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator

from .._circuits import Trial, level_optima, steered, tuner_for
from .._compact import steered_surface
from .._link import Surrogate, effective_channel
from .._numerics import Array
from .._surface_models import SurfaceModel
from .._surfaces import lift, project_stack, reduce_channels, restrict
from .ascent import Point, ascend, point_at

# A surrogate has more local optima among the levels than the WSR has.
_EFFORT = 3


class Iterate(NamedTuple):
    """A space's own description of Θ, and the dual uplink's amplitudes."""

    surface: Any
    x: Array


class Climbed(NamedTuple):
    iterate: Iterate
    value: float
    converged: bool


class IdealSpace:
    """A surface is the subspace's bases and a `Point` in it."""

    levelled = False

    def __init__(self, hardware: SurfaceModel, H: Array, E: Array, G: Array) -> None:
        self.hardware, self.groups = hardware, hardware.ideal_groups
        self.H, self.E, self.G = hardware.ideal_channels(H, E, G)
        self.bases, self.h, self.e = reduce_channels(self.H, self.E, self.groups)

    def steered(self, C: Array) -> Point:
        return self._point(steered_surface(self.h, self.e, C, self.groups))

    def at(self, theta: Array) -> Point:
        """For the load's blocks, of which what leaves the subspace is lost."""
        small = restrict(self.hardware.to_ideal(theta), self.bases)
        return self._point(project_stack(small, np.eye(small.shape[-1])))

    def channel(self, surface: Point) -> Array:
        return effective_channel(surface.h, surface.e, self.G)

    def climb(
        self, iterate: Iterate, weights: Array, surrogate: Surrogate, tol: float, iterations: int
    ) -> Climbed:
        start = iterate.surface._replace(amplitudes=iterate.x)
        point, history, converged = ascend(start, self.G, weights, tol, iterations, 0, surrogate)
        return Climbed(Iterate(point, point.amplitudes), history[-1], converged)

    def configured(self, surface: Point) -> tuple[Array, None]:
        """The load's blocks."""
        theta = project_stack(surface.frame.mT @ surface.frame, np.eye(surface.frame.shape[-1]))
        return self.hardware.from_ideal(lift(theta, self.bases)), None

    def _point(self, theta: Array) -> Point:
        return point_at(self.h, self.e, theta, np.empty(0))


class FixedSurface(IdealSpace):
    """The channel F, with a surface that reaches nobody: only the powers can move."""

    def __init__(self, F: Array) -> None:
        self.G, self.h, self.e = F, np.zeros((1, F.shape[1]), complex), np.zeros((1, len(F)), complex)
        self.surface = self._point(np.ones((1, 1, 1), complex))


class CircuitSpace:
    """A surface is the components' angles."""

    def __init__(self, hardware: SurfaceModel, H: Array, E: Array, G: Array) -> None:
        self.circuit, self.tuner = hardware.circuit, tuner_for(hardware, H, E, G, np.empty(0))
        self.levelled, self.any_phase = self.circuit.component.levels is not None, not G.any()

    def steered(self, C: Array) -> Array:
        return steered(self.tuner, C, self.any_phase)

    def at(self, theta: Array) -> Array:
        return self.circuit.angles_of(theta)

    def channel(self, surface: Array) -> Array:
        return self.tuner.channel(surface)

    def climb(
        self, iterate: Iterate, weights: Array, surrogate: Surrogate, tol: float, iterations: int
    ) -> Climbed:
        return self._climbed(self._tuner(weights, surrogate, tol, iterations).start(*iterate, iterations))

    def level_optima(
        self,
        iterates: Sequence[Iterate],
        weights: Array,
        surrogate: Surrogate,
        rng: Generator,
        tol: float,
        iterations: int,
    ) -> list[Iterate]:
        """Settings that no change of one component improves, the best first."""
        tuner = self._tuner(weights, surrogate, tol, iterations)
        optima = level_optima(tuner, [tuner.start(*iterate) for iterate in iterates], rng, _EFFORT)
        return [self._climbed(trial).iterate for trial in optima]

    def configured(self, surface: Array) -> tuple[Array, Array]:
        """Θ's blocks and the angles."""
        angles = self.circuit.component.nearest(surface)
        return self.circuit.theta(angles), angles

    def _tuner(self, weights: Array, surrogate: Surrogate, tol: float, iterations: int) -> Any:
        goal = self.tuner.goal._replace(weights=weights, surrogate=surrogate)
        return self.tuner._replace(goal=goal, tol=tol, max_iter=iterations)

    def _climbed(self, trial: Trial) -> Climbed:
        return Climbed(Iterate(*np.split(trial.point, [self.circuit.count])), trial.value, trial.converged)


SearchSpace = IdealSpace | CircuitSpace
