"""What a slot would give, through the parts, without playing it. Baselines and `torch_score` come here."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception

from .._station import Configuration, Hops, Station
from .._step import Configured, Draws, Expectation, MeanDraws, Outcome, Setting, Signals
from .simulator import Simulator


class Foresight:
    """For the present slot of one whole batch. Only two methods, which say so, read the truth.

    A part keeps the state of the whole batch, so it cannot be asked about a few worlds alone.
    """

    def __init__(self, simulator: Simulator) -> None:
        simulator.station.require_reset()
        self._simulator = simulator
        self._judge = simulator.scorekeeper.judge
        self.station = simulator.station
        self.batch = simulator.batch
        self.has_expectations = bool(self._judge.expecters)

    def outcome(
        self, hops: Hops, configuration: Configured, entries: Mapping[str, Any], draws: Draws, xp: Any = np
    ) -> Outcome:
        """On channels that the caller supposes, which are at the ports, with the caller's own `draws`."""
        station = self.station
        previous = Signals.held(station.scales, station.known.newest(), station.held)
        signals = Signals(station.scales, hops, configuration, xp)
        return self._judge(signals, self._setting(entries, draws, xp), previous)

    def true_outcome(self, configuration: Configured, entries: Mapping[str, Any], xp: Any) -> Outcome:
        """What a step would give on the truth. It is for a loss, and never for a decision."""
        simulator = self._simulator
        hops = self.station.scales.at_ports(simulator.truth).copied_to(xp)
        signals = Signals(self.station.scales, hops, configuration, xp)
        return self._judge(signals, self._setting(entries, simulator.scorekeeper.draws, xp), simulator.sent)

    def behind_the_pilots(self, xp: Any) -> tuple[Hops, Any]:
        """The true channels, and the noise on this slot's measurements. They too are only for a loss."""
        sounder: Any = self._simulator.estimator
        return self._simulator.truth.copied_to(xp), xp.asarray(sounder.noise.copy())

    def reception(
        self, worlds: list[int], configuration: Configuration, hops: Hops, entries: Mapping[str, Array]
    ) -> Reception:
        """The whole slot's, with hidden draws at zero. Each argument has a row for each of `worlds`."""
        if not self.station.config.parts:
            return self.station.reception(worlds, configuration, hops)
        rows = self._rows(worlds)
        scales = self.station.scales
        signals = Signals(scales, scales.at_ports(hops.of(rows)), configuration.of(rows))
        setting = self._setting({name: own[rows] for name, own in entries.items()}, MeanDraws(), np)
        return self._judge.reception(self._judge.sent(signals, setting), setting).of(worlds)

    def expectation(self, entries: Mapping[str, Any], xp: Any = np) -> Expectation:
        return Expectation(self.station, self._judge, self._setting(entries, MeanDraws(), xp))

    def designer(self, worlds: list[int], entries: Mapping[str, Array]) -> Station:
        """The station as it decodes an action with these `entries`, which have a row for each of `worlds`."""
        if not self.has_expectations:
            return self.station
        rows = self._rows(worlds)
        return self.expectation({name: own[rows] for name, own in entries.items()}).station()

    def as_sent(self, worlds: list[int], actions: Array, hops: Hops) -> Configuration:
        """What these worlds' actions set, if pilots showed `hops`."""
        designer = self.designer(worlds, self.station.entries_in(actions.astype(float)))
        configuration = designer.as_sent(worlds, actions, hops)
        if not self.has_expectations:
            return configuration
        return self.station.builder.configuration(configuration.theta, configuration.W, hops.E)

    def as_expected(self, worlds: list[int], problems: Sequence[Problem]) -> list[Problem]:
        """What a solver should solve in the place of these worlds' `problems`, with the actions at zero."""
        if not self.has_expectations:
            return list(problems)
        station = self.station
        hops = station.scales.hops_in(problems).of(self._rows(worlds))
        hops = self.expectation(station.idle_entries(self.batch)).hops(hops)
        expected = station.problems(worlds, hops.of(worlds))
        for own, given in zip(expected, problems):  # a rule may have changed these
            own.weights = given.weights
            own.noise = given.noise
        return expected

    def _rows(self, worlds: list[int]) -> list[int]:
        """They spread rows for `worlds` over the whole batch. The other worlds get copies of the first."""
        return [worlds.index(world) if world in worlds else 0 for world in range(self.batch)]

    def _setting(self, entries: Mapping[str, Any], draws: Draws, xp: Any) -> Setting:
        setting = self._simulator.setting(entries, draws)
        return setting if xp is np else setting.copied_to(xp)
