"""What a slot would give, through the parts, without playing it. Baselines and `torch_score` come here."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array
from bdris_solvers._objectives import Reception

from .._station import Configuration, Hops
from .._step import Configured, Draws, MeanDraws, Outcome, Setting, Signals
from .simulator import Simulator


class Foresight:
    """For the present slot of one whole batch. Only `true_outcome` reads the truth.

    A part keeps the state of the whole batch, so it cannot be asked about a few worlds alone.
    """

    def __init__(self, simulator: Simulator) -> None:
        simulator.station.require_reset()
        self._simulator = simulator
        self._judge = simulator.scorekeeper.judge
        self.station = simulator.station
        self.batch = simulator.batch

    def outcome(
        self, hops: Hops, configuration: Configured, entries: Mapping[str, Any], draws: Draws, xp: Any = np
    ) -> Outcome:
        """On channels that the caller supposes, which are at the ports, with the caller's own `draws`."""
        station = self.station
        previous = Signals.held(station.scales, station.known.newest(), station.held)
        signals = Signals(station.scales, hops, configuration, xp)
        return self._judge(signals, self._setting(entries, draws, xp), previous)

    def true_outcome(self, configuration: Configured, entries: Mapping[str, Any], xp: Any) -> Outcome:
        """What a step would give. It is for a loss, and never for a decision."""
        simulator = self._simulator
        hops = self.station.scales.at_ports(simulator.truth).copied_to(xp)
        signals = Signals(self.station.scales, hops, configuration, xp)
        return self._judge(signals, self._setting(entries, simulator.scorekeeper.draws, xp), simulator.sent)

    def reception(
        self, worlds: list[int], configuration: Configuration, hops: Hops, entries: Mapping[str, Array]
    ) -> Reception:
        """The whole slot's, with hidden draws at zero. Each argument has a row for each of `worlds`."""
        if not self.station.config.parts:
            return self.station.reception(worlds, configuration, hops)
        rows = [worlds.index(world) if world in worlds else 0 for world in range(self.batch)]
        scales = self.station.scales
        signals = Signals(scales, scales.at_ports(hops.of(rows)), configuration.of(rows))
        setting = self._setting({name: own[rows] for name, own in entries.items()}, MeanDraws(), np)
        return self._judge.reception(self._judge.sent(signals, setting), setting).of(worlds)

    def _setting(self, entries: Mapping[str, Any], draws: Draws, xp: Any) -> Setting:
        setting = self._simulator.setting(entries, draws)
        return setting if xp is np else setting.copied_to(xp)
