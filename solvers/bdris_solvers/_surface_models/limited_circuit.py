"""A surface whose topology, varactors or few bits keep it from some symmetric unitary Θ."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from .._circuits import angles_that_reflect
from .._hardware import Hardware
from .._numerics import Array
from .._surfaces import to_blocks
from .model import SurfaceModel


class LimitedCircuit(SurfaceModel):
    reaches_all = False
    repair_advice = "give problem.scattering_matrix values that are within range"

    def _errors(self, theta: Array) -> dict[str, float]:
        blocks = to_blocks(theta, self.size)
        rebuilt = self.circuit.theta(self.circuit.angles_of(blocks))
        return {
            "symmetric": np.abs(theta - theta.T).max(),
            "one that the components can make": np.abs(rebuilt - blocks).max(),
        }

    def nearest(self, Z: Array, held: Array) -> Array:
        return self.circuit.theta(
            self.circuit.angles_of(np.where(Z.any(axis=(-2, -1), keepdims=True), Z, held))
        )

    def repaired(self, theta: Array, faulty: bool, held: Callable[[], Array], incident: Array) -> Array:
        if not faulty:
            return super().repaired(theta, faulty, held, incident)
        blocks = self.circuit.theta(self.fitted_angles(self.nearest_design(theta), incident, False))[None]
        return (blocks + blocks.mT) / 2

    def fitted_angles(self, design: Array, incident: Array, any_phase: bool) -> Array:
        return angles_that_reflect(self._uncoupled, design, incident, any_phase)

    @cached_property
    def _uncoupled(self) -> Hardware:
        """A design knows nothing of coupling, so neither does its fit."""
        if self.coupling is None:
            return self
        return Hardware(self.surface._uncoupled(), self.cells, self.size // self.sides, self.sectors)
