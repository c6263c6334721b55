"""The actions that hold Θ and W themselves, or a step in them."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array

from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge
from .layout import complex_part, flatten, layout
from .observations import PartsOnly, PilotsOnly, RawChannels

# Two feasible entries differ by at most 2, so one residual step reaches any configuration.
RESIDUAL_RANGE = 2.0


class MatrixActions(Actions):
    """Θ's blocks, packed, and W. Both are then projected onto their constraints."""

    name = "matrix"
    observers = (RawChannels, PartsOnly, PilotsOnly)
    decodes_on_estimates = False
    splits_for_a_team = True

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        super().__init__(builder, aiming)
        precoder_size = 2 * builder.config.num_antennas * builder.rate_model.beams
        self.layout = layout({"theta": builder.hardware.packed_length, "W": precoder_size})

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        Z = held.hardware.unpacked(complex_part(actions, self.layout["theta"], held.hardware.groups, -1))
        W = complex_part(actions, self.layout["W"], *held.W.shape[1:])
        theta = held.hardware.nearest(self._matrix_for(Z, held.theta), held.theta)
        W = np.stack(list(map(on_power_sphere, self._matrix_for(W, held.W), held.W)))
        return self.builder.configuration(theta, W, known.E)

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        theta = held.hardware.packed(self._entries_for(asked.theta, held.theta))
        yield np.hstack([flatten(theta), flatten(self._entries_for(asked.W, held.W))])

    def _matrix_for(self, entries: Array, held: Array) -> Array:
        return entries

    def _entries_for(self, matrix: Array, held: Array) -> Array:
        return matrix


class ResidualActions(MatrixActions):
    """A step from the held Θ and W."""

    name = "residual"

    def _matrix_for(self, entries: Array, held: Array) -> Array:
        return held + RESIDUAL_RANGE * entries

    def _entries_for(self, matrix: Array, held: Array) -> Array:
        return (matrix - held) / RESIDUAL_RANGE
