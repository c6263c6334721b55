"""A batch of worlds in step with each other. The single and the vector environment both wrap it.

mobility → channels → what the base station knows → observation;  action → (Θ, W) → rates → reward.
"""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from numpy.random import Generator

from bdris_solvers._numerics import Array, check, one_blas_thread

from .._arguments import Config, hardware_in, make_config
from .._station import DOPPLERS, Setting, Station
from .._world import PATHS, Estimator, Sounder, World, open_recording, split
from .objective import Objective


class Step(NamedTuple):
    observations: Array
    rewards: Array
    info: dict[str, Array]
    truncated: bool


def _check_memory(config: Config, batch: int) -> None:
    (N, L, K), hardware = config.sizes, hardware_in(config)
    paths = PATHS if config.mobility != "iid" and config.channel_file is None else 1
    entries = (N + L) * K * (paths + config.warm_up_slots + config.csi_history) + N * (2 * L + K)
    if config.observation_mode == "channels":
        entries += 4 * hardware.ports * hardware.size
    if not hardware.plain:
        entries += hardware.ports * (8 * hardware.reach * (2 - hardware.reciprocal) ** 2 + 4 * (K + L))
    if config.tracking:  # a covariance and its temporaries for each Doppler shift, in as many rows as users
        entries += 4 * len(DOPPLERS) * K * (config.filter_order * (N + L * config.direct_link)) ** 2
    entries += 4 * K * config.deadline_slots * config.traffic
    check.memory(f"{batch} environments of this size", 16 * entries * batch)


class Simulator:
    def __init__(self, arguments: Mapping[str, Any], batch: int) -> None:
        recorded = arguments.get("channel_file") is not None
        config, recording = open_recording(arguments) if recorded else (make_config(arguments), None)
        _check_memory(config, batch)
        self.config, self.batch = config, batch
        self.world = World(config, recording)
        if config.tracking and self.world.memoryless and config.channel_model is None:
            raise ValueError(
                "tracking needs channels that last from slot to slot: "
                + ("this file has draws, not trajectories" if recorded else "set mobility='random-waypoint'")
            )
        self.estimator = Sounder(config, self.world.scales) if config.tracking else Estimator(config)
        self.objective = Objective(config, self.world.scales.power)
        self.station = Station(config, self.world.scales)

    @one_blas_thread
    def reset(self, rngs: Sequence[Generator]) -> Array:
        for_mobility, for_channels, for_errors, for_weights = split(rngs, 4)
        self.estimator.reset(for_errors)
        self.objective.reset(for_weights)
        self.truth = self.world.reset(list(for_mobility), list(for_channels))
        self.estimator.measure(self.truth)
        for _ in range(self.config.warm_up_slots):
            self._advance()
        return self.station.begin(self.estimator.known(), self.objective.demand)

    def step(self, actions: Array) -> Step:
        """`actions` come from the station's `checked_actions`."""
        with one_blas_thread:
            return self.apply(self.station.decode(actions))

    def apply(self, setting: Setting) -> Step:
        """Play a slot with a feasible configuration."""
        if isinstance(self.estimator, Sounder):
            setting = self.estimator.sound(setting, self.truth)
        rates = setting.rates(self.truth)
        if self.config.pilot_share:
            rates *= 1 - self.config.pilot_share
        scored = self.objective.score(rates, setting, self.station.held)
        self._advance()
        self.objective.record(scored)
        observations = self.station.advance(setting, self.estimator.known(), self.objective.demand)
        return Step(
            observations, scored.rewards, scored.info, self.station.time >= self.config.episode_length
        )

    def _advance(self) -> None:
        self.truth = self.world.step()
        self.estimator.measure(self.truth)
