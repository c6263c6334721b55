"""The base stations of a batch of worlds. All that they hold was measured or chosen by them."""

import warnings
from collections.abc import Sequence
from copy import copy
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array, check
from bdris_solvers._objectives import Reception
from bdris_solvers._surfaces import from_blocks, to_blocks

from .._arguments import Arguments, power_model_in
from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .encoding import Encoder
from .hops import Hops, Scales, hops_of, set_orders
from .knowledge import Demand, Knowledge
from .layout import length
from .mixing import WITH_MIXING
from .observations import BOUND, Observer
from .part import StationPart
from .part_entries import WithPartEntries
from .power import WithPower
from .without_precoder import WithoutPrecoder

_FEASIBLE = 1e-4


def without_channels(who: str) -> str:
    """The message for what cannot work where the base station has only pilots."""
    return (
        f"{who} needs known channels, but with soundings the base station has only pilots: use the rule "
        "posterior, an estimator of your own, or a genie such as best-genie"
    )


class Station:
    def __init__(
        self,
        config: Arguments,
        scales: Scales,
        parts: Sequence[StationPart],
        action_mode: type[Actions],
        observation_mode: type[Observer],
    ) -> None:
        self.config = config
        self.scales = scales
        self.parts = parts
        self.builder = Builder(config, scales.snr)
        self.aiming = next((part.aiming for part in parts if part.aiming), Aiming())
        if not self.builder.rate_model.as_in_the_paper:
            action_mode = WITH_MIXING.get(action_mode, action_mode)
        self.actions = action_mode(self.builder, self.aiming)
        if any(part.sets_precoder for part in parts) and action_mode.configures:
            self.actions = WithoutPrecoder(self.actions)
        self.chooses_power = power_model_in(config) is not None and self.actions.sends_its_precoder
        if self.chooses_power and not self.actions.sets_the_power:
            self.actions = WithPower(self.actions)
        self.configures = action_mode.configures
        self.part_entries: dict[str, slice] = {}
        if added := [name for part in parts for name, size in part.action_sizes().items() if size]:
            self.actions = WithPartEntries(self.actions, parts, config.action_mode)
            self.part_entries = {name: self.actions.layout[name] for name in added}
        self.observer = observation_mode(self.builder, scales, parts)
        self.action_space: Any = self.actions.kind.space(length(self.actions.layout))
        self.observation_space = Box(-BOUND, BOUND, (length(self.observer.layout),), np.float32)
        # Libraries save a model's spaces with it, so its file can tell which modes it was trained in.
        vars(self.action_space)["action_mode"] = config.action_mode
        vars(self.observation_space)["observation_mode"] = config.observation_mode
        self.episode = self.time = 0

    def first_configuration(self, known: Knowledge) -> Configuration:
        """What an episode starts with: the two-stage design, for the estimates if the agent may see them."""
        if self.observer.shows_channels:
            return self.builder.two_stage(known.newest())
        made_up = self.scales.typical_hops(np.random.default_rng(0), 1)
        design = self.builder.two_stage(made_up).of([0] * len(known.E))
        return self.builder.configuration(design.theta, design.W, known.E)

    def begin(self, held: Configuration, known: Knowledge, demand: Demand) -> Array:
        """Start an episode, and return the observations."""
        self.episode += 1
        self.time = -1
        observations = self.advance(held, known, demand)
        if np.abs(observations).max() >= BOUND:
            warnings.warn(
                f"observations are clipped, because {self._why_clipped(observations)}", stacklevel=1
            )
        return observations

    def _why_clipped(self, observations: Array) -> str:
        for part in self.parts:
            for name in part.observation_sizes() if part.is_the_users else ():
                if np.abs(observations[:, self.observer.layout.get(name, slice(0))]).max(initial=0) >= BOUND:
                    return f"{name!r} of {part.name}.observe passes ±{BOUND:g}: scale it to order one"
        return (
            "the channels are far stronger than the scale that was set for them: correct the channel "
            "model's rms, or the geometry"
        )

    def advance(self, held: Configuration, known: Knowledge, demand: Demand) -> Array:
        """Enter the next slot, and return the observations."""
        self.held, self.known, self.demand, self.time = held, known, demand, self.time + 1
        return self.observer.observe(known, demand, held)

    def require_reset(self) -> None:
        if not self.episode:
            raise ResetNeeded("the environment has no channels yet: call reset() first")

    def require_a_configuring_action(self, who: str) -> None:
        if not self.configures:
            raise ValueError(
                f"{who} needs an action that sets Θ and W, but this one moves the surface: the expert "
                "here is RulePolicy(env, 'planner')"
            )

    def require_channels(self, who: str) -> None:
        if not self.config.knows_the_channels:
            raise ValueError(without_channels(who))

    def checked_actions(self, actions: ArrayLike, shape: tuple[int, ...]) -> Array:
        self.require_reset()
        return self.actions.kind.checked(actions, shape)

    def decode(self, actions: Array) -> Configuration:
        return self.actions.decode(actions, self.known, self.demand.weights, self.held)

    def knowing(self, expected: Knowledge) -> "Station":
        """A station that decodes, encodes and solves for the `expected` channels, in this slot alone."""
        other = copy(self)
        other.known = expected
        return other

    def on_its_own_hop(self, configuration: Configuration, worlds: list[int] | slice) -> Configuration:
        """A configuration that was made for an expected E, with what the real one makes of it."""
        return self.builder.configuration(configuration.theta, configuration.W, self.known.E[worlds])

    def entries_in(self, actions: Array) -> dict[str, Array]:
        """The parts' own entries of a batch of actions, by name."""
        return {name: actions[:, entries] for name, entries in self.part_entries.items()}

    def idle_entries(self, batch: int) -> dict[str, Array]:
        return self.entries_in(np.zeros((batch, length(self.actions.layout))))

    def as_sent(self, worlds: list[int], actions: Array, hops: Hops) -> Configuration:
        """What these worlds' actions set, if pilots showed `hops`."""
        known = self.known.of(worlds)
        weights = self.demand.weights[worlds]
        configuration = self.actions.decode(actions.astype(float), known, weights, self.held.of(worlds))
        for part in self.parts:
            configuration = part.as_sent(configuration, known, hops, self.entries_in(actions.astype(float)))
        return configuration

    def entries_of_designs(
        self, theta: Array, W: Array, problems: Sequence[Problem]
    ) -> list[dict[str, Array]]:
        """For each of a solver's designs, the parts' entries that go with it. W is in √mW."""
        entries: dict[str, Array] = {}
        if any(part.sets_precoder for part in self.parts):
            for part in self.parts:
                entries |= part.entries_of_a_design(theta, W / np.sqrt(self.scales.power), hops_of(*problems))
        return [{name: own[place] for name, own in entries.items()} for place in range(len(W))]

    def reception(self, worlds: list[int], configuration: Configuration, hops: Hops) -> Reception:
        """Before any part of a user's."""
        known = self.known.as_measured().of(worlds).newest()
        return self.builder.reception(configuration, hops, known, self.demand.weights[worlds])

    def problems(self, worlds: list[int], hops: Hops) -> list[Problem]:
        """On these worlds' `hops`, with this slot's weights and decoding order."""
        problems = self.scales.problems(hops, self.demand.weights[worlds])
        if self.builder.rate_model.ordered:
            set_orders(problems, self.builder.decoding_orders(self.known.as_measured().of(worlds).newest()))
        return problems

    def hops(self, worlds: list[int], aims: Array | None) -> Hops:
        """The channels that the `aims` make of these worlds' estimates."""
        self.require_reset()
        self.require_channels("the known problem")
        return self.aiming.hops(self.known.of(worlds), aims)

    def held_point(self, world: int) -> tuple[Array, Array]:
        self.require_reset()
        held = self.held.of([world])
        return from_blocks(held.theta[0]).copy(), held.W[0] * np.sqrt(self.scales.power)

    def configuration(self, worlds: list[int], theta: Array, W: Array) -> Configuration:
        """From these worlds' whole Θ and their W, in the units of a `Problem`."""
        blocks = to_blocks(theta, self.builder.hardware.size)
        W = np.ascontiguousarray(W) / np.sqrt(self.scales.power)
        return self.builder.configuration(blocks, W, self.known.E[worlds])

    def nearest_configuration(
        self, world: int, theta: ArrayLike, W: ArrayLike
    ) -> tuple[Configuration, str | None]:
        """The feasible configuration nearest to any (Θ, W), and the constraint that Θ broke, if any."""
        self.require_reset()
        hardware, E = self.builder.hardware, self.known.E[world : world + 1]
        theta = check.finite_array("theta", theta, complex, (hardware.ports,) * 2)
        given = check.finite_array("W", W, complex, self.held.W.shape[1:])
        W = on_power_sphere(given, self.held.W[world])
        if self.chooses_power:
            W *= min(1.0, np.linalg.norm(given) / np.sqrt(self.scales.power))
        fault = hardware.fault(theta, _FEASIBLE)
        blocks = hardware.repaired(theta, bool(fault), lambda: self.held.of([world]).theta, E[0] @ W)
        return self.builder.configuration(blocks, W[None], E), fault

    def components(self, world: int) -> Array:
        self.require_reset()
        return self.builder.hardware.components(self.held.of([world]).theta[0])

    def encoder(self, worlds: list[int], aims: Array | None) -> Encoder:
        known, held, weights = self.known.of(worlds), self.held.of(worlds), self.demand.weights[worlds]
        return Encoder(
            self.builder,
            self.actions,
            known,
            held,
            weights,
            self.aiming.hops(known, aims),
            self.aiming,
            aims,
        )
