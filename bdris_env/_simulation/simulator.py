"""A batch of worlds in step with each other. The single and the vector environment both wrap it.

mobility → channels → what the base station knows → observation;  action → (Θ, W) → rates → reward.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from numpy.random import Generator

from bdris_solvers._numerics import Array, check, one_blas_thread

from .._arguments import Config, make_config
from .._station import Setting, Station
from .._world import PATHS, Estimator, World, open_recording, split
from .objective import Objective


class Step(NamedTuple):
    observations: Array
    rewards: Array
    wsr: Array
    rates: Array
    truncated: bool


def _check_memory(config: Config, batch: int) -> None:
    N, L, K = config.sizes
    paths = PATHS if config.mobility != "iid" and config.channel_file is None else 1
    entries = (N + L) * K * (paths + config.warm_up_slots + config.csi_history) + N * (2 * L + K)
    if config.observation_mode == "channels":
        entries += 4 * N * config.block_size
    check.memory(f"{batch} environments of this size", 16 * entries * batch)


class Simulator:
    def __init__(self, arguments: Mapping[str, Any], batch: int) -> None:
        recorded = arguments.get("channel_file") is not None
        config, recording = open_recording(arguments) if recorded else (make_config(arguments), None)
        _check_memory(config, batch)
        self.config, self.batch = config, batch
        self.world = World(config, recording)
        self.estimator = Estimator(config)
        self.objective = Objective(config)
        self.station = Station(config, self.world.scales)

    @one_blas_thread
    def reset(self, rngs: Sequence[Generator]) -> Array:
        for_mobility, for_channels, for_errors, for_weights = split(rngs, 4)
        self.estimator.reset(for_errors)
        self.objective.reset(for_weights)
        self.truth = self.world.reset(for_mobility, for_channels)
        self.estimator.measure(self.truth)
        for _ in range(self.config.warm_up_slots):
            self._advance()
        return self.station.begin(self.estimator.known(), self.objective.weights, self.objective.averages)

    def step(self, actions: Array) -> Step:
        """`actions` come from the station's `checked_actions`."""
        with one_blas_thread:
            return self.apply(self.station.decode(actions))

    def apply(self, setting: Setting) -> Step:
        """Play a slot with a feasible configuration."""
        objective, rates = self.objective, setting.rates(self.truth)
        wsr, rewards = objective.score(rates)
        self._advance()
        objective.record(rates)
        observations = self.station.advance(
            setting, self.estimator.known(), objective.weights, objective.averages
        )
        return Step(observations, rewards, wsr, rates, self.station.time >= self.config.episode_length)

    def _advance(self) -> None:
        self.truth = self.world.step()
        self.estimator.measure(self.truth)
