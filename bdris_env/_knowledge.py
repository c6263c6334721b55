"""What the base station knows. Observations, decoders and oracles read this, never the true channels."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdris_solvers._runtime import Array

from ._config import Config
from ._random import complex_normal
from ._world import Links


class Knowledge(NamedTuple):
    """Estimates of H (batch, history, N, K) and G (batch, history, L, K), newest first, and E itself."""

    H: Array
    E: Array
    G: Array

    def newest(self) -> Links:
        return Links(np.ascontiguousarray(self.H[:, 0]), self.E, np.ascontiguousarray(self.G[:, 0]))

    def extrapolated(self, taps: Array) -> Links:
        """The newest estimate plus Σ_i taps[k, i]·(estimate i − estimate i+1), for each user k."""
        weights = taps.mT[:, :, None, :]
        H, G = (
            past[:, 0] + (weights * (past[:, :-1] - past[:, 1:])).sum(axis=1) for past in (self.H, self.G)
        )
        return Links(np.ascontiguousarray(H), self.E, np.ascontiguousarray(G))

    def of(self, world: int) -> "Knowledge":
        """One world, as a batch of one."""
        return Knowledge(*(array[world : world + 1] for array in self))


class Estimator:
    """Measures the users' channels each slot, with an error, and releases the estimates after a delay."""

    def __init__(self, config: Config) -> None:
        self.config = config
        self.error = None if config.csi_error_db is None else 10 ** (config.csi_error_db / 20)

    def reset(self, rngs: Sequence[Generator]) -> None:
        self.rngs = rngs
        self.estimates: deque[Links] = deque(maxlen=self.config.warm_up_slots + 1)

    def measure(self, truth: Links) -> None:
        if self.error is not None:
            G = self._noisy(truth.G) if self.config.direct_link else truth.G
            truth = Links(self._noisy(truth.H), truth.E, G)
        self.estimates.appendleft(truth)

    def known(self) -> Knowledge:
        E = self.estimates[0].E
        if self.config.csi_history == 1:
            return Knowledge(self.estimates[-1].H[:, None], E, self.estimates[-1].G[:, None])
        released = list(self.estimates)[self.config.csi_delay_slots :]
        return Knowledge(
            np.stack([x.H for x in released], axis=1), E, np.stack([x.G for x in released], axis=1)
        )

    def _noisy(self, channel: Array) -> Array:
        rms = np.sqrt(np.mean(channel.real**2 + channel.imag**2, axis=1, keepdims=True))
        return channel + self.error * rms * complex_normal(self.rngs, channel.shape[1:])
