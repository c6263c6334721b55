"""The actions for given configurations, and what they lose. Every candidate is decoded and compared."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception

from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge

# The share of the WSR by which an action may miss what was asked.
TOLERANCE = 0.01
_EXACT = 0.001
# Near an optimum, rate moves between users at almost no cost: such a move counts this much.
_WEIGHT_OF_SHIFTS = 0.2


class Encoded(NamedTuple):
    """A batch of actions, with the rates that were asked for and those that they reach, and their `miss`."""

    actions: Array
    wanted: Array
    reached: Array
    missed: Array


class Encoder(NamedTuple):
    """For some worlds in one slot. `hops` are the channels that the `aims` lead to."""

    builder: Builder
    actions: Actions
    known: Knowledge
    held: Configuration
    weights: Array
    hops: Hops
    aiming: Aiming
    aims: Array | None

    def encode(self, asked: Configuration) -> Encoded:
        """The first candidate that is exact, or else the nearest."""
        candidates = self.candidates(asked)
        nearest = next(candidates)
        # A first one that is nearly right is continuous in the point, and those after the second are slow.
        far = nearest.missed > TOLERANCE
        if (nearest.missed > _EXACT).any() and (second := next(candidates, None)):
            _take(nearest, second, (nearest.missed > _EXACT) & (second.missed < nearest.missed))
        for world in np.flatnonzero(far & (nearest.missed > _EXACT)).tolist():
            own = Encoded(*(each[world : world + 1] for each in nearest))
            for other in self._of(world).candidates(asked.of([world]), skipped=2):
                _take(own, other, other.missed < own.missed)
                if own.missed[0] <= _EXACT:
                    break
        return nearest

    def candidates(self, asked: Configuration, skipped: int = 0) -> Iterator[Encoded]:
        wanted, offered = (
            self._reception(asked),
            self.actions.candidates(asked, self.known, self.hops, self.weights, self.held),
        )
        aims = self.aims
        if aims is not None and (frame := self.actions.frame(self.known, self.weights)):
            aims = frame.sorted(aims)
        for entries in islice(offered, skipped, None):
            self.aiming.write(entries, self.actions.layout, aims)
            actions = self.actions.kind.nearest(entries)
            decoded = self.actions.decode(actions.astype(float), self.known, self.weights, self.held)
            reached = self._reception(decoded)
            if not self.actions.sends_its_precoder:  # only Θ counts, so both are judged with the same W
                wanted = self._reception(replace(asked, W=decoded.W))
            yield Encoded(actions, wanted.rates, reached.rates, miss(self.weights, wanted, reached))

    def _reception(self, configuration: Configuration) -> Reception:
        return self.builder.reception(
            configuration, self.hops, self.known.as_measured().newest(), self.weights
        )

    def _of(self, world: int) -> "Encoder":
        one, aims = [world], None if self.aims is None else self.aims[[world]]
        return self._replace(
            known=self.known.of(one),
            held=self.held.of(one),
            weights=self.weights[one],
            hops=self.hops.of(one),
            aims=aims,
        )


def _take(nearest: Encoded, other: Encoded, better: Array) -> None:
    for kept, offered in zip(nearest, other):
        kept[better] = offered[better]


def miss(weights: Array, wanted: Reception, reached: Reception) -> Array:
    """How far the rates are from the `wanted` ones, as a share of their sum; or what a target loses."""
    missed = _rate_miss(weights, wanted.rates, reached.rates)
    if wanted.secrecy_rates is not None:
        missed = np.maximum(missed, _rate_miss(weights, wanted.secrecy_rates, reached.secrecy_rates))
    if wanted.target_shares is not None:
        missed = np.maximum(missed, (np.minimum(wanted.target_shares, 1) - reached.target_shares).max(axis=1))
    return missed


def _rate_miss(weights: Array, wanted: Array, reached: Array) -> Array:
    # A user without weight still counts: the reward may be another than the WSR.
    usual = weights.mean(axis=1, keepdims=True)
    weights, errors = np.where(weights > 0, weights, np.where(usual > 0, usual, 1)), reached - wanted
    error = np.maximum(
        np.abs(np.vecdot(weights, errors)), _WEIGHT_OF_SHIFTS * np.vecdot(weights, np.abs(errors))
    )
    return error / np.maximum(np.vecdot(weights, wanted), 1e-100)
