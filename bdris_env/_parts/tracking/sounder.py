"""Pilots through the surface: with tracking, the only way from the true channels to knowledge."""

from collections.abc import Mapping, Sequence

import numpy as np
from numpy.random import Generator

from bdris_solvers._link import batch_channels
from bdris_solvers._numerics import Array

from ..._station import Configuration, Hops, Knowledge, Scales
from ..._world import Estimator, complex_normal
from .arguments import TrackingArguments
from .kalman import sweep_phases
from .tracker import Tracker


class Sounder(Estimator):
    """A slot's noise is drawn before its Θ is chosen."""

    def __init__(self, config: TrackingArguments, scales: Scales) -> None:
        self.tracker = Tracker(config, scales)

    def reset(self, rngs: Sequence[Generator]) -> None:
        self.rngs, self.swept = rngs, False

    def measure(self, truth: Hops) -> None:
        """Enter the slot of `truth`. An episode's first begins with a sweep."""
        if self.swept:
            self.tracker.advance(truth.E)
        else:
            phases = sweep_phases(truth.E.shape[1])
            sweep = [
                batch_channels(truth.H, diagonal[:, None] * truth.E, truth.G) + self._draw_noise(truth)
                for diagonal in phases
            ]
            self.tracker.begin(np.stack(sweep, axis=1), truth.E)
        self.noise, self.swept = self._draw_noise(truth), True

    def sound(self, configuration: Configuration, truth: Hops, entries: Mapping[str, Array]) -> Configuration:
        """The configuration that is sent: the same Θ, with a precoder from the pilots through it."""
        return self.tracker.hear(configuration, configuration.channels(truth) + self.noise)

    def known(self) -> Knowledge:
        return self.tracker.known()

    def _draw_noise(self, truth: Hops) -> Array:
        return np.sqrt(self.tracker.noise) * complex_normal(self.rngs, truth.G.shape[1:])
