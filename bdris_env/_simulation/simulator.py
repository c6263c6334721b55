"""A batch of worlds in step with each other. The single and the vector environment both wrap it.

mobility → channels → what the base station knows → observation;  action → (Θ, W) → rates → reward.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from numpy.random import Generator, default_rng

from bdris_solvers._numerics import Array, one_blas_thread

from .._parts import ACTION_MODES, check_names, make_config, observer_of, parts_of
from .._station import Configuration, Station
from .._world import Estimator, World, open_recording, split
from .memory import refuse_a_large_batch
from .scorekeeper import Scorekeeper


class Step(NamedTuple):
    observations: Array
    rewards: Array
    info: dict[str, Array]
    truncated: bool


class Simulator:
    def __init__(self, arguments: Mapping[str, Any], batch: int) -> None:
        check_names(arguments)
        recording = None
        if arguments.get("channel_file") is not None:
            arguments, recording = open_recording(arguments)
        self.config = config = make_config(arguments)
        self.batch, self.parts, self._data_share = batch, parts_of(config), config.data_share
        refuse_a_large_batch(config, self.parts, batch)
        self.world = World(config, recording)
        self.estimator = next(filter(None, (part.estimator(self.world) for part in self.parts)), Estimator())
        self.scorekeeper = Scorekeeper(config, self.parts, self.world.scales.power)
        self.station = Station(
            config, self.world.scales, self.parts, ACTION_MODES[config.action_mode], observer_of(config)
        )

    @one_blas_thread
    def reset(self, rngs: Sequence[Generator]) -> Array:
        for_mobility, for_channels, for_errors, for_weights = split(rngs, 4)
        if self.config.channel_seed is not None:
            same = [default_rng(self.config.channel_seed) for _ in rngs]
            for_mobility, for_channels, *_ = split(same, 4)
        self.estimator.reset(for_errors)
        self.truth = self.world.reset(list(for_mobility), list(for_channels))
        self.scorekeeper.reset(for_weights, self.world)
        self.estimator.measure(self.truth)
        for _ in range(self.config.warm_up_slots):
            self._advance()
        return self.station.begin(self.estimator.known(), self.scorekeeper.demand)

    def step(self, actions: Array) -> Step:
        """`actions` come from the station's `checked_actions`."""
        with one_blas_thread:
            if not self.config.flies:
                return self.apply(self.station.decode(actions))
            # The surface moves first, and is then set for the channels that are measured at its new place.
            for state in self.scorekeeper.states.values():
                state.act(actions)
            self._advance()
            self.station.known = self.estimator.known()
            return self.apply(self.station.decode(actions), moved_on=True)

    def apply(self, configuration: Configuration, moved_on: bool = False) -> Step:
        """Play a slot with a feasible configuration. The world then moves on, unless it already has."""
        configuration = self.estimator.sound(configuration, self.truth)
        station = self.station
        reception = station.builder.reception(
            configuration, self.truth, station.known, station.demand.weights
        )
        rates = reception.rates
        if self._data_share != 1:
            rates *= self._data_share
        rewards, info = self.scorekeeper.score(reception, configuration, station.held)
        if not moved_on:
            self._advance()
        self.scorekeeper.advance(rates)
        observations = station.advance(configuration, self.estimator.known(), self.scorekeeper.demand)
        return Step(observations, rewards, info, station.time >= self.config.episode_length)

    def _advance(self) -> None:
        self.truth = self.world.step()
        self.estimator.measure(self.truth)
