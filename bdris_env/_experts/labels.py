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
        designer = self.foresight.designer(self.worlds, self._entries())
        encoder = designer.encoder(self.worlds, None if aims[0] is None else np.array(aims))
        actions = encoder.encode(self._configuration(designer)).actions
        for name, entries in self._entries().items():
            actions[:, self.station.part_entries[name]] = entries
        return actions

    def planned(self) -> Reception:
        """What the plans give, through any parts."""
        hops = self._hops()
        asked = self._configuration(self.station)
        # A plan's E is not the station's where that knows none.
        configuration = self.station.builder.configuration(asked.theta, asked.W, hops.E)
        return self.foresight.reception(self.worlds, configuration, hops, self._entries())

    def reached(self, actions: Array) -> Reception:
        """What the `actions` give, through any parts."""
        hops = self._hops()
        configuration = self.foresight.as_sent(self.worlds, actions, hops)
        entries = self.station.entries_in(actions.astype(float))
        return self.foresight.reception(self.worlds, configuration, hops, entries)

    def under_the_zero_action(self, actions: Array) -> list[int]:
        """The places of the `actions` that miss more of the minima than it does, or earn less."""
        designer = self.foresight.designer(self.worlds, self._entries())
        worlds = self.worlds * 2
        problems = self.foresight.as_expected(self.worlds, [plan.problem for plan in self.plans]) * 2
        hops = designer.scales.hops_in(problems)
        configuration = designer.as_sent(worlds, np.concatenate([actions, 0 * actions]), hops)
        reception = designer.reception(worlds, configuration, hops)
        W = configuration.W * np.sqrt(designer.scales.power)
        ranks = [ranking(problem, reception.of(place), W[place]) for place, problem in enumerate(problems)]
        pairs = enumerate(zip(ranks, ranks[len(actions) :]))
        return [place for place, ((met, earned), zero) in pairs if (met, earned * (1 + 1e-9)) < zero]

    def _entries(self) -> dict[str, Array]:
        return self.station.idle_entries(len(self.plans)) | stacked_entries(self.plans)

    def _hops(self) -> Hops:
        return self.station.scales.hops_in([plan.problem for plan in self.plans])

    def _configuration(self, station: Station) -> Configuration:
        thetas, W = np.array([plan.theta for plan in self.plans]), np.array([plan.W for plan in self.plans])
        return station.configuration(self.worlds, thetas, W)


def batches(worlds: Sequence[WorldView], plans: Sequence[Plan]) -> Iterator[Batch]:
    remaining = iter(plans)
    for foresight, own in foresights(worlds):
        yield Batch(foresight, own, [next(remaining) for _ in own])


def stacked_entries(plans: Sequence[Plan]) -> dict[str, Array]:
    return {name: np.array([plan.entries[name] for plan in plans]) for name in plans[0].entries}
