"""From experts' plans to the actions that say them, for many worlds at once."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception
from bdris_solvers._problems import ranking

from .._simulation import Foresight, WorldView, foresights
from .._station import Configuration, Hops, Station
from .planning import Plan


class Batch(NamedTuple):
    """Some worlds of one station, and a plan for each. All results are on the plans' own problems."""

    foresight: Foresight
    worlds: list[int]
    plans: Sequence[Plan]

    @property
    def station(self) -> Station:
        return self.foresight.station

    def encoded(self) -> Array:
        """The actions for the plans, which must be feasible."""
        aims = [plan.probing if plan.taps is None else plan.taps for plan in self.plans]
        encoder = self.station.encoder(self.worlds, None if aims[0] is None else np.array(aims))
        actions = encoder.encode(self._configuration()).actions
        for name, entries in self._entries().items():
            actions[:, self.station.part_entries[name]] = entries
        return actions

    def planned(self) -> Reception:
        """What the plans give, through any parts."""
        return self.foresight.reception(self.worlds, self._configuration(), self._hops(), self._entries())

    def reached(self, actions: Array) -> Reception:
        """What the `actions` give, through any parts."""
        hops = self._hops()
        configuration = self.station.as_sent(self.worlds, actions, hops)
        entries = self.station.entries_in(actions.astype(float))
        return self.foresight.reception(self.worlds, configuration, hops, entries)

    def under_the_zero_action(self, actions: Array) -> list[int]:
        """The places of the `actions` that miss more of the minima than it does, or earn less."""
        twice = Batch(self.foresight, self.worlds * 2, [*self.plans] * 2)
        hops = twice._hops()
        configuration = self.station.as_sent(twice.worlds, np.concatenate([actions, 0 * actions]), hops)
        reception = self.station.reception(twice.worlds, configuration, hops)
        W = configuration.W * np.sqrt(self.station.scales.power)
        ranks = [
            ranking(plan.problem, reception.of(place), W[place]) for place, plan in enumerate(twice.plans)
        ]
        pairs = enumerate(zip(ranks, ranks[len(actions) :]))
        return [place for place, ((met, earned), zero) in pairs if (met, earned * (1 + 1e-9)) < zero]

    def _entries(self) -> dict[str, Array]:
        return self.station.idle_entries(len(self.plans)) | stacked_entries(self.plans)

    def _hops(self) -> Hops:
        return self.station.scales.hops_in([plan.problem for plan in self.plans])

    def _configuration(self) -> Configuration:
        thetas, W = np.array([plan.theta for plan in self.plans]), np.array([plan.W for plan in self.plans])
        return self.station.configuration(self.worlds, thetas, W)


def batches(worlds: Sequence[WorldView], plans: Sequence[Plan]) -> Iterator[Batch]:
    remaining = iter(plans)
    for foresight, own in foresights(worlds):
        yield Batch(foresight, own, [next(remaining) for _ in own])


def stacked_entries(plans: Sequence[Plan]) -> dict[str, Array]:
    return {name: np.array([plan.entries[name] for plan in plans]) for name in plans[0].entries}
