"""The base stations of a batch of worlds. All that they hold was measured or chosen by them."""

import warnings
from collections.abc import Callable

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array, check
from bdris_solvers._surfaces import from_blocks, project_stack, to_blocks
from bdris_solvers._tuning import fitted_angles

from .._arguments import Config, power_model_in
from .actions import CompactActions, MatrixActions
from .aiming import Aim
from .building import Builder
from .components import ComponentActions
from .encoding import Encoder
from .knowledge import Demand, Knowledge
from .layout import clip_into, length
from .links import Links, Scales
from .observations import BOUND, Observer
from .power import Actions, WithPower
from .priorities import PriorityActions
from .setting import Setting
from .tracking import with_beams_for

_FEASIBLE = 1e-4
_ACTIONS: dict[str, Callable[[Builder], Actions]] = {
    "compact": CompactActions,
    "priorities": PriorityActions,
    "components": ComponentActions,
}


class Station:
    def __init__(self, config: Config, scales: Scales) -> None:
        self.config, self.scales, self.builder = config, scales, Builder(config)
        self.actions = _ACTIONS.get(config.action_mode, MatrixActions)(self.builder)
        self.chooses_power = power_model_in(config) is not None
        if self.chooses_power:
            self.actions = WithPower(self.actions)
        self.observer = Observer(self.builder, scales)
        self.action_space = Box(-1, 1, (length(self.actions.layout),), np.float32)
        self.observation_space = Box(-BOUND, BOUND, (length(self.observer.layout),), np.float32)
        self.episode = self.time = 0

    def begin(self, known: Knowledge, demand: Demand) -> Array:
        """Start an episode, holding the two-stage design, and return the observations."""
        self.episode, self.time = self.episode + 1, -1
        observations = self.advance(self.builder.two_stage(known.newest()), known, demand)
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
        checked = check.number_array("the action", actions, float, shape).reshape(-1, shape[-1])
        if not clip_into(checked, checked, 1.0):
            check.finite_array("the action", actions, float)
        return checked

    def decode(self, actions: Array) -> Setting:
        return self.actions.decode(actions, self.known, self.demand.weights, self.held)

    def outcome(self, world: int, actions: Array, links: Links) -> tuple[Array, Array]:
        """The rates and W, in mW, of one world's action on `links`, if any pilots showed them exactly."""
        known, weights = self.known.of(world), self.demand.weights[world : world + 1]
        setting = self.actions.decode(actions, known, weights, self.held.of(world))
        if self.config.tracking:
            setting = with_beams_for(setting, known.newest(), links)
        return setting.rates(links)[0], setting.W[0] * np.sqrt(self.scales.power)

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
        blocks = to_blocks(theta, self.builder.hardware.size)[None]
        W = np.ascontiguousarray(W[None]) / np.sqrt(self.scales.power)
        return self.builder.setting(blocks, W, self.known.E[world : world + 1])

    def nearest_setting(self, world: int, theta: ArrayLike, W: ArrayLike) -> tuple[Setting, str | None]:
        """The feasible configuration nearest to any (Θ, W), and the constraint that Θ broke, if any."""
        self.require_reset()
        (_, L, K), hardware, E = self.config.sizes, self.builder.hardware, self.known.E[world : world + 1]
        theta = check.finite_array("theta", theta, complex, (hardware.ports,) * 2)
        given = check.finite_array("W", W, complex, (L, K))
        W = on_power_sphere(given, self.held.W[world])
        if self.chooses_power:
            W *= min(1.0, np.linalg.norm(given) / np.sqrt(self.scales.power))
        blocks, fault = to_blocks(theta, hardware.size)[None], hardware.fault(theta, _FEASIBLE)
        if fault and not hardware.reaches_all:
            design = project_stack(blocks[0], np.eye(hardware.size))
            blocks = hardware.circuit.theta(fitted_angles(hardware, design, E[0] @ W, any_phase=False))[None]
        elif fault or not hardware.plain:
            blocks = self.builder.nearest(blocks, self.held.of(world).theta)
        return self.builder.setting(
            (blocks + blocks.mT) / 2 if hardware.reciprocal else blocks, W[None], E
        ), fault

    def components(self, world: int) -> Array:
        self.require_reset()
        if not self.config.reciprocal:
            raise ValueError("a non-reciprocal surface has no components")
        circuit = self.builder.hardware.circuit
        return circuit.component.values(circuit.angles_of(self.held.of(world).theta[0]))

    def encoder(self, world: int, aim: Aim) -> Encoder:
        known, held, links = self.known.of(world), self.held.of(world), self.links(world, aim)
        return Encoder(self.actions, known, held, self.demand.weights[world], links, aim)
