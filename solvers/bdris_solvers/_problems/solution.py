"""What a method returns."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from .._numerics import Array, one_blas_thread
from .._surface_models import SurfaceModel
from .._surfaces import to_blocks


@dataclass(frozen=True, eq=False)
class Solution:
    """A feasible configuration (Θ, W), with its rates and how it was reached.

    Attributes:
        theta: the scattering matrix Θ, shaped (N, N).
        W: the precoder, shaped (L, K), with one column for each stream. Its unit is the root of the power's.
        wsr: the weighted sum rate in bit/s/Hz.
        rates: each user's rate in bit/s/Hz, with its share of any common stream, shaped (K,).
        history: the WSR at the start and after each iteration. For another objective or link, `best` gives
            the objective's value after each stage of its search.
        iterations: how many iterations were run.
        converged: False if `max_iter` ended the run. It does not say that the optimum is a good one.
        fitted: True if the method designed for the ideal surface. Its last iteration then fitted that design
            to the hardware, and formed W anew.
        value: the objective's value, which by default is the WSR.
        shortfall: what is missing from the minimum rates, in bit/s/Hz, plus the shares that are missing from
            the targets' powers.
        wsr_only: True if the method ignored the problem's link, objective or minima, and knew only the WSR.
        decoding_order: under NOMA, the order in which the rates hold, from the user whose stream is decoded
            first. None on other links.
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
    decoding_order: tuple[int, ...] | None = None

    @cached_property
    def components(self) -> Array | None:
        """The value of each component, in siemens, or in pF for varactors. None for a non-reciprocal surface.

        They have the row-major order of the upper triangle. Component (i, i) joins port i to ground, and (i,
        j) joins two ports.
        """
        if self._circuit is None or self._circuit[0].num_components is None:
            return None
        hardware, angles = self._circuit
        with one_blas_thread:
            return hardware.components(to_blocks(self.theta, hardware.size), angles)
