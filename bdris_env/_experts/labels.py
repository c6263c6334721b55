"""From experts' plans to the actions that say them, for many worlds at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception
from bdris_solvers._problems import ranking

from .._simulation import WorldView, by_station
from .._station import Configuration, Links, Station
from .planning import Plan


class Batch(NamedTuple):
    """Some worlds of one station, and a plan for each."""

    station: Station
    worlds: list[int]
    plans: Sequence[Plan]

    def encoded(self) -> Array:
        """The plans must be feasible."""
        aims = [plan.probing if plan.taps is None else plan.taps for plan in self.plans]
        encoder = self.station.encoder(self.worlds, None if aims[0] is None else np.array(aims))
        return encoder.encode(self._configuration()).actions

    def planned(self) -> Reception:
        """On the plans' own problems, as are the results below."""
        return self.station.reception(self.worlds, self._configuration(), self._links())

    def outcome(self, actions: Array) -> tuple[Reception, Array]:
        return self.station.outcome(self.worlds, actions, self._links())

    def under_the_zero_action(self, actions: Array) -> list[int]:
        """The places of the `actions` that miss more of the minima than it does, or earn less."""
        twice = Batch(self.station, self.worlds * 2, [*self.plans] * 2)
        reception, W = twice.outcome(np.concatenate([actions, 0 * actions]))
        ranks = [
            ranking(plan.problem, reception.of(place), W[place]) for place, plan in enumerate(twice.plans)
        ]
        pairs = enumerate(zip(ranks, ranks[len(actions) :]))
        return [place for place, ((met, earned), zero) in pairs if (met, earned * (1 + 1e-9)) < zero]

    def _links(self) -> Links:
        return self.station.scales.links_in([plan.problem for plan in self.plans])

    def _configuration(self) -> Configuration:
        thetas, W = np.array([plan.theta for plan in self.plans]), np.array([plan.W for plan in self.plans])
        return self.station.configuration(self.worlds, thetas, W)


def batches(worlds: Sequence[WorldView], plans: Sequence[Plan]) -> Iterator[Batch]:
    remaining = iter(plans)
    for station, own in by_station(worlds):
        yield Batch(station, own, [next(remaining) for _ in own])
