"""What the base station knows. Observations, decoders and oracles read this, never the true channels."""

from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

from .links import Links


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
