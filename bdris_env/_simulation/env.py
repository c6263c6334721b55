"""The Gymnasium environment: a batch of one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, check, one_blas_thread

from .._parts import Config
from .._station import Links, Station
from .._world import Origin
from .d3rlpy import warn_if_loaded_by_d3rlpy
from .display import Display
from .simulator import Simulator, Step
from .view import WorldView


class Described:
    """What the single and the vector environment both tell about themselves."""

    _simulator: Simulator

    def _simulate(self, arguments: Mapping[str, Any], batch: int) -> Station:
        self._simulator = Simulator(arguments, batch)
        self._views = tuple(WorldView(self._simulator, index) for index in range(batch))
        return self._simulator.station

    @property
    def worlds(self) -> tuple[WorldView, ...]:
        """A view of each world, for model-based policies; a single environment has one."""
        return self._views

    @property
    def config(self) -> Config:
        """Every argument, with the defaults filled in."""
        return self._simulator.config

    @property
    def observation_layout(self) -> dict[str, slice]:
        """Where each named part lies in an observation."""
        return dict(self._simulator.station.observer.layout)

    @property
    def action_layout(self) -> dict[str, slice]:
        """Where each named part lies in an action."""
        return dict(self._simulator.station.actions.layout)


def refuse_options(options: dict[str, Any] | None) -> None:
    if options:
        raise ValueError(f"reset takes no options, but got {', '.join(map(repr, options))}")


def _own(info: Mapping[str, Array]) -> dict[str, Any]:
    return {name: values[0] if values.ndim > 1 else float(values[0]) for name, values in info.items()}


class BDRISEnv(Described, gym.Env[Array, Array]):
    """A base station with L antennas serves K users through a surface of N elements.

    Each slot the agent chooses the precoder W (‖W‖_F² is the transmit power) and the scattering matrix Θ,
    which on the ideal surface is symmetric and unitary. User k then receives row k of
    (G^H + H^H Θ E) W s, plus noise.

    Action: a float32 vector in [−1, 1]; values outside are clipped. With `action_mode="compact"` it holds
    C, p and λ, for Θ = Π(H C E^H) and a precoder of the optimal form, and zero is the two-stage design
    with regularised zero forcing. `residual` and `matrix` hold Θ and W, and zero keeps them as they are.
    `priorities` has one number a user, which scales its weight for a short run of the solver.
    `components` has the value of each of the surface's components, and p and λ. `levels` is instead a
    `MultiDiscrete` action, with the level of each component, and a solver makes the precoder. On the
    links of docs/links.md, a mixing matrix takes the place of p and λ. `flight` moves a drone that
    carries the surface, as in docs/worlds.md.

    Observation: with `observation_mode="features"`, Gram matrices of the known channels, their lag
    correlations and the weights. `channels` has the known channels themselves and the held (Θ, W).

    Reward: the weighted sum rate in bit/s/Hz on the true channels; with proportional-fair weights, the
    gain in the sum of the logarithms of the users' average rates; with traffic, the packets delivered less
    those lost, over the mean arrivals; or another `objective`. `info` has `wsr`, `rates`, any packets,
    `power_mw` where the agent sets it, any `secrecy_rates` and `target_power_mw`, and with a minimum the
    `cost`; all are zero after a reset. A drone adds `drone_position_m` and `energy_j`.

    Episodes never terminate, and are truncated after `episode_length` steps. The arguments are the
    fields of `Config`; docs/tasks.md describes them.
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        if render_mode is not None:
            check.choice("render_mode", render_mode, self.metadata["render_modes"])
        station = self._simulate(arguments, 1)
        self.action_space, self.observation_space = station.action_space, station.observation_space
        self.render_mode = render_mode
        self._display = Display(self._simulator, render_mode, self.metadata["render_fps"])
        warn_if_loaded_by_d3rlpy()

    @property
    def spec(self) -> EnvSpec | None:
        """How `gym.make` built it. Libraries read the episode's length here, though no wrapper counts it."""
        spec = vars(self).get("spec")
        return spec and replace(spec, max_episode_steps=spec.max_episode_steps or self.config.episode_length)

    @spec.setter
    def spec(self, spec: EnvSpec | None) -> None:
        vars(self)["spec"] = spec

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        refuse_options(options)
        super().reset(seed=None if seed is None else check.integer("seed", seed, 0))
        observations = self._simulator.reset([self.np_random])
        self._display.record(None)
        return observations[0], _own(self._simulator.scorekeeper.first_info())

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        station = self._simulator.station
        return self._outcome(
            self._simulator.step(station.checked_actions(action, station.action_space.shape))
        )

    def render(self) -> Any:
        return self._display.render()

    def close(self) -> None:
        self._display.close()

    def known_problem(self) -> Problem:
        """The problem as the base station knows it now. Powers are in mW."""
        return self._views[0].known_problem()

    def true_problem(self) -> Problem:
        """The problem on which the next action is scored."""
        return self._views[0].true_problem()

    @property
    def configuration(self) -> tuple[Array, Array]:
        """The held (Θ, W)."""
        return self._views[0].configuration

    def encode(self, theta: ArrayLike, W: ArrayLike) -> Array:
        """The action that asks for (Θ, W) now, with W scaled to the transmit power, or to at most a ceiling.

        `residual` and `matrix` reach any configuration. `compact` and `priorities` are fitted to its rates
        on the known problem. A warning says when the action misses them by over 1%.
        """
        return self._views[0].encode(theta, W)

    def _outcome(self, step: Step) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        self._display.record(step)
        return step.observations[0], float(step.rewards[0]), False, step.truncated, _own(step.info)


@one_blas_thread
def play_point(env: BDRISEnv, theta: Array, W: Array) -> tuple[Array, float, bool, bool, dict[str, Any]]:
    """`env.step` with a feasible configuration itself, which no action mode can distort."""
    return env._outcome(env._simulator.apply(env._simulator.station.configuration([0], theta[None], W[None])))


def channel_origin(env: Described) -> Origin:
    return env._simulator.world.origin()


def station_of(env: Described) -> Station:
    """For policies that decide for a whole batch at once."""
    return env._simulator.station


def true_links(env: Described) -> Links:
    """For a reward, and never for a decision."""
    env._simulator.station.require_reset()
    return env._simulator.truth
