"""What the base station knows. Observations, decoders and oracles read this, never the true channels."""

from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

from .links import Links


class Demand(NamedTuple):
    """The `weights` (batch, K) of the next action, the average rates behind fair ones, and any queues."""

    weights: Array
    averages: Array
    queues: Array | None


class Tracked(NamedTuple):
    """Of H's error (batch, K, N, N); in radians a slot (batch, K); the last slot's pilots (batch, L, K)."""

    covariances: Array
    dopplers: Array
    heard: Array

    @property
    def error_powers(self) -> Array:
        return np.maximum(self.covariances.trace(axis1=2, axis2=3).real, 0)


class Knowledge(NamedTuple):
    """Estimates of H (batch, history, N, K) and G (batch, history, L, K), newest first, and E itself."""

    H: Array
    E: Array
    G: Array
    tracked: Tracked | None = None

    def newest(self) -> Links:
        return Links(np.ascontiguousarray(self.H[:, 0]), self.E, np.ascontiguousarray(self.G[:, 0]))

    def extrapolated(self, taps: Array) -> Links:
        """The newest estimate plus Σ_i taps[k, i]·(estimate i − estimate i+1), for each user k."""
        weights = taps.mT[:, :, None, :]
        H, G = (
            past[:, 0] + (weights * (past[:, :-1] - past[:, 1:])).sum(axis=1) for past in (self.H, self.G)
        )
        return Links(np.ascontiguousarray(H), self.E, np.ascontiguousarray(G))

    def expected_powers(self) -> Array:
        """(batch, K): of each user's channel, given all that was heard."""
        assert self.tracked is not None
        return self.tracked.error_powers + np.linalg.norm(self.H[:, 0], axis=1) ** 2 + 1e-300

    def uncertainty(self) -> Array:
        """(batch, K): the share of that power which is error."""
        assert self.tracked is not None
        return self.tracked.error_powers / self.expected_powers()

    def scaled(self, amplitudes: Array) -> "Knowledge":
        """As if each world's transmit power were multiplied by the square of its entry."""
        factors, tracked = amplitudes[:, None, None, None], self.tracked
        tracked = tracked and tracked._replace(covariances=factors**2 * tracked.covariances)
        return Knowledge(factors * self.H, self.E, factors * self.G, tracked)

    def of(self, world: int) -> "Knowledge":
        """One world, as a batch of one."""
        one = slice(world, world + 1)
        tracked = self.tracked and Tracked(*(array[one] for array in self.tracked))
        return Knowledge(self.H[one], self.E[one], self.G[one], tracked)
