"""What a method returns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._numerics import Array, one_blas_thread
from .._surface_models import SurfaceModel
from .._surfaces import to_blocks


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible point and how it was reached. Rates are in bit/s/Hz.

    `history` has the WSR at the start and after each of the `iterations`. `converged` is False if
    `max_iter` ended the run. `fitted` says that the method designed for the ideal surface: the last
    iteration then fits that design to the hardware, and forms W anew.

    `rates` has one rate a user, with its share of any common stream. `value` is the objective's. `shortfall`
    sums what is missing from the minimum rates, and the shares that are missing from the targets' powers.
    `wsr_only` says that the method knew only the WSR of single-antenna users under SDMA. Where `best` knew
    more, `history` has the value after each stage of its search.
    """

    theta: Array
    W: Array
    wsr: float
    rates: Array
    history: Array
    iterations: int
    converged: bool
    fitted: bool = False
    value: float = np.nan
    shortfall: float = 0.0
    wsr_only: bool = False
    # The hardware, and its components' angles if Θ came from them.
    _circuit: tuple[SurfaceModel, Array | None] | None = field(default=None, repr=False)

    @cached_property
    def components(self) -> Array | None:
        """What a builder would set: siemens, or pF for varactors. None for a non-reciprocal surface.

        They have the row-major order of the upper triangle: (i, i) joins port i to ground, (i, j) two ports.
        """
        if self._circuit is None or self._circuit[0].num_components is None:
            return None
        hardware, angles = self._circuit
        with one_blas_thread:
            return hardware.components(to_blocks(self.theta, hardware.size), angles)
