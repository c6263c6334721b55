"""A surface that can take any unitary Θ, and so is no circuit of components.

Its Θ is the transmitting block of an ideal surface of twice the size, with every user behind it.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from .._numerics import Array
from .._surfaces import to_blocks, unitary_part
from .model import SurfaceModel

# This much of the identity settles what rounding would settle otherwise.
_TIES = 1e-8
# Where beams change sectors the identity acts only in the second order, which must stay above rounding.
_FIRST_TIES = 1e-4
_NO_COMPONENTS = "a non-reciprocal surface has no components"


class NonReciprocalSurface(SurfaceModel):
    keeps_channel = False  # F changes in any direction that the ideal surface held back
    ideal_ports = 2
    num_components = None
    repair_advice = ""

    def _refuse_impossible_tuning(self) -> None:
        raise ValueError(
            "reciprocal=False cannot have groups that couple with each other: only a search in the "
            "components solves those, and a non-reciprocal surface has none"
        )

    @property
    def packed_length(self) -> int:
        return 2 * self.ports * self.size

    def packed(self, blocks: Array) -> Array:
        return blocks.reshape(*blocks.shape[:-2], -1)

    def unpacked(self, packed: Array) -> Array:
        return packed.reshape(*packed.shape[:-1], self.size, self.size)

    def components(self, blocks: Array, angles: Array | None = None) -> Array:
        raise ValueError(_NO_COMPONENTS)

    def from_components(self, given: ArrayLike) -> Array:
        raise ValueError(_NO_COMPONENTS)

    def _errors(self, theta: Array) -> dict[str, float]:
        return {"unitary": super()._errors(theta)["unitary"]}

    def nearest(self, Z: Array, held: Array) -> Array:
        return unitary_part(np.where(Z.any(axis=(-2, -1), keepdims=True), Z, held))

    def nearest_design(self, theta: Array) -> Array:
        return unitary_part(to_blocks(theta, self.size))

    def repaired(self, theta: Array, faulty: bool, held: Callable[[], Array], incident: Array) -> Array:
        return self.nearest(to_blocks(theta, self.size)[None], held())

    def ideal_channels(self, H: Array, E: Array, G: Array) -> tuple[Array, Array, Array]:
        H, E, G = super().ideal_channels(H, E, G)
        return _on_side(H, 1), _on_side(E, 0), G

    def from_ideal(self, theta: Array) -> Array:
        # At an optimum all of every beam passes. Making the block unitary only settles what no beam uses.
        passing = theta[..., 1::2, ::2]
        ties = _TIES * unitary_part(passing + _FIRST_TIES * np.eye(self.reach))
        return super().from_ideal(unitary_part(passing + ties))

    def to_ideal(self, theta: Array) -> Array:
        theta = super().to_ideal(theta)
        doubled = np.zeros((*theta.shape[:-2], 2 * self.reach, 2 * self.reach), complex)
        doubled[..., 1::2, ::2], doubled[..., ::2, 1::2] = theta, theta.mT
        return doubled


def _on_side(A: Array, side: int) -> Array:
    doubled = np.zeros((*A.shape[:-2], 2 * A.shape[-2], A.shape[-1]), complex)
    doubled[..., side::2, :] = A
    return doubled
