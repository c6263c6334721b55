"""A batch of worlds in step with each other. The single and the vector environment both wrap it.

mobility → channels → what the base station knows → observation;  action → (Θ, W) → rates → reward.
"""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from numpy.random import Generator
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers import _checks as check
from bdris_solvers._precoding import on_power_sphere
from bdris_solvers._problem import surface_fault
from bdris_solvers._projection import from_blocks, project_stack, to_blocks
from bdris_solvers._runtime import Array, one_blas_thread

from ._actions import CompactActions, MatrixActions, Setting, setting_of, two_stage_setting
from ._config import Config, make_config
from ._encoding import Encoder
from ._fading import PATHS
from ._knowledge import Estimator
from ._layout import length
from ._objective import Objective
from ._observations import BOUND, Observer
from ._random import split
from ._recorded import open_recording
from ._world import Links, World

_FEASIBLE = 1e-4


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
        self.actions = CompactActions(config) if config.action_mode == "compact" else MatrixActions(config)
        self.observer = Observer(config, self.world.level_H, self.world.level_G)
        self.action_space = Box(-1, 1, (length(self.actions.layout),), np.float32)
        self.observation_space = Box(-BOUND, BOUND, (length(self.observer.layout),), np.float32)
        self.episode = self.time = 0

    @one_blas_thread
    def reset(self, rngs: Sequence[Generator]) -> Array:
        for_mobility, for_channels, for_errors, for_weights = split(rngs, 4)
        self.estimator.reset(for_errors)
        self.objective.reset(for_weights)
        self.truth = self.world.reset(for_mobility, for_channels)
        self.estimator.measure(self.truth)
        for _ in range(self.config.warm_up_slots):
            self._advance()
        self.known = self.estimator.known()
        self.held = two_stage_setting(self.known.newest(), self.config.groups)
        self.episode, self.time = self.episode + 1, 0
        observations = self.observer.observe(self.known, self.objective, self.held)
        if np.abs(observations).max() >= BOUND:
            warnings.warn(
                "observations are clipped, because the channels are far stronger than the scale that was "
                "set for them: correct the channel model's rms, or the geometry",
                stacklevel=1,
            )
        return observations

    def step(self, actions: Array) -> Step:
        """`actions` (batch, size) come from `checked_actions`."""
        with one_blas_thread:
            return self.apply(self.actions.decode(actions, self.known, self.held))

    def apply(self, setting: Setting) -> Step:
        """Play a slot with a feasible configuration."""
        rates = setting.rates(self.truth)
        wsr, rewards = self.objective.score(rates)
        self._advance()
        self.objective.record(rates)
        self.held, self.known, self.time = setting, self.estimator.known(), self.time + 1
        observations = self.observer.observe(self.known, self.objective, self.held)
        return Step(observations, rewards, wsr, rates, self.time >= self.config.episode_length)

    def _advance(self) -> None:
        self.truth = self.world.step()
        self.estimator.measure(self.truth)

    def require_reset(self) -> None:
        if not self.episode:
            raise ResetNeeded("the environment has no channels yet: call reset() first")

    def checked_actions(self, actions: ArrayLike, shape: tuple[int, ...]) -> Array:
        self.require_reset()
        checked = check.finite_array("the action", actions, float, shape)
        return np.minimum(np.maximum(checked, -1), 1).reshape(self.batch, -1)

    def problem(self, world: int, true: bool = False) -> Problem:
        self.require_reset()
        links = self.truth.of(world) if true else self.known.of(world).newest().of(0)
        return self.world.problem(links, self.objective.weights[world])

    @one_blas_thread
    def configuration(self, world: int) -> tuple[Array, Array]:
        self.require_reset()
        return from_blocks(self.held.theta[world]).copy(), self.held.W[world] * np.sqrt(self.world.power)

    def setting(self, world: int, theta: Array, W: Array) -> Setting:
        """One world's (Θ, W), in the units of its `problem`, as a batch of one."""
        blocks = to_blocks(theta, self.config.block_size)[None]
        W = np.ascontiguousarray(W[None]) / np.sqrt(self.world.power)
        return setting_of(blocks, W, self.known.E[world : world + 1])

    def nearest_setting(self, world: int, theta: ArrayLike, W: ArrayLike) -> Setting:
        """The feasible configuration nearest to any (Θ, W), with a warning if that changes Θ."""
        self.require_reset()
        (N, L, K), size = self.config.sizes, self.config.block_size
        theta = check.finite_array("theta", theta, complex, (N, N))
        W = on_power_sphere(check.finite_array("W", W, complex, (L, K)), self.held.W[world])
        blocks = to_blocks(theta, size)
        if fault := surface_fault(theta, size, _FEASIBLE):
            warnings.warn(f"theta is {fault}: the nearest feasible surface is encoded", stacklevel=4)
            blocks = project_stack(blocks, self.held.of(world).theta[0])
        return setting_of((blocks + blocks.mT)[None] / 2, W[None], self.known.E[world : world + 1])

    def encoder(self, world: int, links: Links | None = None, taps: Array | None = None) -> Encoder:
        """For answers to the problem on `links`, by default the newest estimate."""
        known, weights = self.known.of(world), self.objective.weights[world]
        return Encoder(self.actions, known, self.held.of(world), weights, links or known.newest(), taps)
