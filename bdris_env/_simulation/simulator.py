"""A batch of worlds in step with each other. The single and the vector environment both wrap it.

action → (Θ, W) → the parts' send, rates, reward and advance → the world moves on → estimates → observation.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator, default_rng

from bdris_solvers._numerics import Array, expect_work, one_blas_thread

from .._arguments import with_task_parts
from .._parts import ACTION_MODES, Config, check_names, make_config, observer_of, parts_of
from .._station import Configuration, Demand, Knowledge, Station
from .._step import Draws, Expectation, MeanDraws, Setting, Signals
from .._world import Estimator, World, open_recording, split
from .memory import refuse_a_large_batch
from .scorekeeper import Scorekeeper


class Step(NamedTuple):
    observations: Array
    rewards: Array
    info: dict[str, Array]
    truncated: bool


class Simulator:
    """`truth` has the present channels, and `sent` is what went on the air in the last slot."""

    def __init__(self, arguments: Mapping[str, Any], batch: int) -> None:
        arguments = with_task_parts(arguments)
        check_names(arguments)
        recording = None
        if arguments.get("channel_file") is not None:
            arguments, recording = open_recording(arguments)
        self.config = config = make_config(arguments)
        self.batch = batch
        self.parts = parts_of(config)
        refuse_a_large_batch(config, self.parts, batch)
        if can_be_rehearsed(config):
            expect_work("steps", partial(rehearse, config))
        self.world = World(config, recording)
        self.estimator = next(filter(None, (part.estimator(self.world) for part in self.parts)), Estimator())
        self.scorekeeper = Scorekeeper(config, self.parts, self.world.scales)
        self.station = Station(
            config,
            self.world.scales,
            [*self.parts, *self.scorekeeper.declared],
            ACTION_MODES[config.action_mode],
            observer_of(config),
        )
        self.waits_for_a_move = any(part.moves_first for part in self.scorekeeper.built_in.values())

    @one_blas_thread
    def reset(self, rngs: Sequence[Generator]) -> Array:
        for_mobility, for_channels, for_errors, for_weights = split(rngs, 4)
        if self.config.channel_seed is not None:
            same = [default_rng(self.config.channel_seed) for _ in rngs]
            for_mobility, for_channels, *_ = split(same, 4)
        self.estimator.reset(for_errors)
        self.truth = self.world.reset(list(for_mobility), list(for_channels))
        self.scorekeeper.reset(for_weights)
        self.estimator.measure(self.truth)
        for _ in range(self.config.warm_up_slots):
            self._move_on()
        known = self.estimator.known()
        held = self.station.first_configuration(known)
        self.sent = self._signals(held)
        demand = self._demand(held, known, self.station.idle_entries(self.batch), 0)
        return self.station.begin(held, known, demand)

    def step(self, actions: Array) -> Step:
        """Play a slot with actions that come from the station's `checked_actions`."""
        with one_blas_thread:
            entries = self.station.entries_in(actions)
            if self.waits_for_a_move:
                self.scorekeeper.move_first(entries)
                self._move_on()
                self.station.known = self.estimator.known()
            return self.play(self._decoded(actions, entries), entries, moved_on=self.waits_for_a_move)

    def play(
        self, configuration: Configuration, entries: Mapping[str, Array], moved_on: bool = False
    ) -> Step:
        """Play a slot with a feasible configuration. The world then moves on, unless it already has."""
        station = self.station
        configuration = self.estimator.sound(configuration, self.truth, entries)
        setting = self.setting(entries, self.scorekeeper.draws)
        outcome = self.scorekeeper.judge(self._signals(configuration), setting, self.sent)
        info = self.scorekeeper.advance(outcome, setting)
        self.sent = outcome.sent
        if not self.config.knows_the_channels:  # what left the surface would tell the station E
            configuration = replace(configuration, reflected=np.zeros_like(configuration.reflected))
        if not moved_on:
            self._move_on()
        known = self.estimator.known()
        demand = self._demand(configuration, known, entries, station.time + 1)
        observations = station.advance(configuration, known, demand)
        return Step(observations, outcome.rewards, info, station.time >= self.config.episode_length)

    def setting(self, entries: Mapping[str, Any], draws: Draws) -> Setting:
        """That of the present slot. All of it but the `draws` is known to the base station."""
        station = self.station
        ordered = station.builder.rate_model.ordered
        orders = station.builder.decoding_orders(station.known.newest()) if ordered else None
        return Setting(station.demand.weights, self._positions(), station.time, orders, entries, draws)

    def _decoded(self, actions: Array, entries: Mapping[str, Array]) -> Configuration:
        station = self.station
        if not (self.scorekeeper.judge.expecters and self.config.decodes_on_estimates):
            return station.decode(actions)
        expected = Expectation(station, self.scorekeeper.judge, self.setting(entries, MeanDraws()))
        return station.on_its_own_hop(expected.station().decode(actions), slice(None))

    def _signals(self, configuration: Configuration) -> Signals:
        scales = self.station.scales
        return Signals(scales, scales.at_ports(self.truth), configuration)

    def _positions(self) -> Array | None:
        return self.world.positions if self.config.channel_file is None else None

    def _move_on(self) -> None:
        for part in self.scorekeeper.built_in.values():
            if (grounds := part.surface_grounds()) is not None:
                self.world.fly_to(grounds)
        self.truth = self.world.step()
        self.estimator.measure(self.truth)

    def _demand(
        self, held: Configuration, known: Knowledge, entries: Mapping[str, Array], time: int
    ) -> Demand:
        """What the base station is told before the slot `time`."""
        demand = self.scorekeeper.demand(self.world.positions)
        if not self.scorekeeper.observers:
            return demand
        setting = Setting(demand.weights, self._positions(), time, None, entries, self.scorekeeper.draws)
        signals = Signals.held(self.station.scales, known.newest(), held)
        return Demand(demand.weights, demand.states, self.scorekeeper.shown(signals, setting))


def can_be_rehearsed(config: Config) -> bool:
    """The user's code must not run twice, and a file of channels may be large."""
    return not config.plugins and config.channel_file is None


def rehearse(config: Config) -> Simulator:
    """Play one slot in a new world, which shows the kernels that a task needs."""
    simulator = Simulator(vars(config), 1)
    simulator.reset([default_rng(0)])
    space = simulator.station.action_space
    simulator.step(simulator.station.checked_actions(space.sample(), space.shape))
    return simulator
