"""What the base station knows. Observations, decoders and oracles read this, never the true channels."""

from typing import Any, NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

from .hops import Hops


class Demand(NamedTuple):
    """What the base station is told before a slot.

    These are the `weights` (batch, K) of the next action, the known state of each built-in part by its name,
    and the entries that the parts have `shown` for the observation.
    """

    weights: Array
    states: dict[str, Array]
    shown: dict[str, Array]

    def of(self, worlds: list[int]) -> "Demand":
        states, shown = (
            {name: own[worlds] for name, own in each.items()} for each in (self.states, self.shown)
        )
        return Demand(self.weights[worlds], states, shown)


class Knowledge(NamedTuple):
    """Estimates of H (batch, history, N, K) and G (batch, history, L, K), newest first, and E itself.

    `details` are the estimator's own, such as its errors. They have `scaled` and `of` too. Where these are
    the channels that parts expect, `source` has the estimates that they were made from.
    """

    H: Array
    E: Array
    G: Array
    details: Any = None
    source: "Knowledge | None" = None

    def as_measured(self) -> "Knowledge":
        """What the observation shows. The frame and NOMA's order must follow this, whatever parts expect."""
        return self.source or self

    def newest(self) -> Hops:
        return Hops(np.ascontiguousarray(self.H[:, 0]), self.E, np.ascontiguousarray(self.G[:, 0]))

    def scaled(self, amplitudes: Array) -> "Knowledge":
        """As if each world's transmit power were multiplied by the square of its entry."""
        factors = amplitudes[:, None, None, None]
        details = self.details and self.details.scaled(factors)
        return Knowledge(factors * self.H, self.E, factors * self.G, details, self.source)

    def of(self, worlds: list[int]) -> "Knowledge":
        details = self.details and self.details.of(worlds)
        source = self.source and self.source.of(worlds)
        return Knowledge(self.H[worlds], self.E[worlds], self.G[worlds], details, source)


class KnownOutright(Knowledge):
    """One estimate of each channel. It keeps them as they came, since every step asks for them twice."""

    _hops: Hops | None = None

    @classmethod
    def of_hops(cls, hops: Hops) -> "KnownOutright":
        known = cls(hops.H[:, None], hops.E, hops.G[:, None])
        known._hops = hops
        return known

    def newest(self) -> Hops:
        return self._hops or super().newest()
