"""The measurements that turn true channels into knowledge: the only way from the one to the other."""

from collections import deque
from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array

from .._arguments import Config
from .._station import Knowledge, Links
from .random import complex_normal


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
