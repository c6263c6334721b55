"""The base stations of a batch of worlds. All that they hold was measured or chosen by them."""

import warnings

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array, check
from bdris_solvers._problems import surface_fault
from bdris_solvers._surfaces import from_blocks, project_stack, to_blocks

from .._arguments import Config
from .actions import CompactActions, MatrixActions, two_stage_setting
from .aiming import Aim
from .encoding import Actions, Encoder
from .knowledge import Demand, Knowledge
from .layout import length
from .links import Links, Scales
from .observations import BOUND, Observer
from .priorities import PriorityActions
from .setting import Setting, setting_of
from .tracking import with_beams_for

_FEASIBLE = 1e-4
_ACTIONS: dict[str, type[Actions]] = {"compact": CompactActions, "priorities": PriorityActions}


class Station:
    def __init__(self, config: Config, scales: Scales) -> None:
        self.config, self.scales = config, scales
        self.actions = _ACTIONS.get(config.action_mode, MatrixActions)(config)
        self.observer = Observer(config, scales)
        self.action_space = Box(-1, 1, (length(self.actions.layout),), np.float32)
        self.observation_space = Box(-BOUND, BOUND, (length(self.observer.layout),), np.float32)
        self.episode = self.time = 0

    def begin(self, known: Knowledge, demand: Demand) -> Array:
        """Start an episode, holding the two-stage design, and return the observations."""
        self.episode, self.time = self.episode + 1, -1
        observations = self.advance(two_stage_setting(known.newest(), self.config.groups), known, demand)
        if np.abs(observations).max() >= BOUND:
            warnings.warn(
                "observations are clipped, because the channels are far stronger than the scale that was "
                "set for them: correct the channel model's rms, or the geometry",
                stacklevel=1,
            )
        return observations

    def advance(self, held: Setting, known: Knowledge, demand: Demand) -> Array:
        """Enter the next slot, and return the observations."""
        self.held, self.known, self.demand, self.time = held, known, demand, self.time + 1
        return self.observer.observe(known, demand, held)

    def require_reset(self) -> None:
        if not self.episode:
            raise ResetNeeded("the environment has no channels yet: call reset() first")

    def checked_actions(self, actions: ArrayLike, shape: tuple[int, ...]) -> Array:
        """As (batch, size), within their range."""
        self.require_reset()
        checked = check.finite_array("the action", actions, float, shape)
        return np.minimum(np.maximum(checked, -1), 1).reshape(-1, shape[-1])

    def decode(self, actions: Array) -> Setting:
        return self.actions.decode(actions, self.known, self.demand.weights, self.held)

    def rates(self, world: int, actions: Array, links: Links) -> Array:
        """What one world's action would give on `links`, if any pilots showed them exactly."""
        known, weights = self.known.of(world), self.demand.weights[world : world + 1]
        setting = self.actions.decode(actions, known, weights, self.held.of(world))
        if self.config.tracking:
            setting = with_beams_for(setting, known.newest(), links)
        return setting.rates(links)[0]

    def links(self, world: int, aim: Aim) -> Links:
        """The channels that `aim` makes of the estimates, as a batch of one."""
        self.require_reset()
        return aim.links(self.known.of(world))

    def problem(self, world: int, links: Links) -> Problem:
        return self.scales.problem(links, self.demand.weights[world])

    def configuration(self, world: int) -> tuple[Array, Array]:
        self.require_reset()
        held = self.held.of(world)
        return from_blocks(held.theta[0]).copy(), held.W[0] * np.sqrt(self.scales.power)

    def setting(self, world: int, theta: Array, W: Array) -> Setting:
        """One world's (Θ, W), in the units of its `problem`, as a batch of one."""
        blocks = to_blocks(theta, self.config.block_size)[None]
        W = np.ascontiguousarray(W[None]) / np.sqrt(self.scales.power)
        return setting_of(blocks, W, self.known.E[world : world + 1])

    def nearest_setting(self, world: int, theta: ArrayLike, W: ArrayLike) -> tuple[Setting, str | None]:
        """The feasible configuration nearest to any (Θ, W), and the constraint that Θ broke, if any."""
        self.require_reset()
        (N, L, K), size = self.config.sizes, self.config.block_size
        theta = check.finite_array("theta", theta, complex, (N, N))
        W = on_power_sphere(check.finite_array("W", W, complex, (L, K)), self.held.W[world])
        blocks = to_blocks(theta, size)
        if fault := surface_fault(theta, size, _FEASIBLE):
            blocks = project_stack(blocks, self.held.of(world).theta[0])
        return setting_of((blocks + blocks.mT)[None] / 2, W[None], self.known.E[world : world + 1]), fault

    def encoder(self, world: int, aim: Aim) -> Encoder:
        known, held, links = self.known.of(world), self.held.of(world), self.links(world, aim)
        return Encoder(self.actions, known, held, self.demand.weights[world], links, aim)
