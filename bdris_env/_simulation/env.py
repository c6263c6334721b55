"""The Gymnasium environment: a batch of one."""

import math
from collections.abc import Mapping
from dataclasses import replace
from types import MappingProxyType
from typing import Any

import gymnasium as gym
from gymnasium.envs.registration import EnvSpec
from numpy.typing import ArrayLike

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, check, one_blas_thread

from .._arguments import warn_of_a_fixed_order
from .._parts import Config
from .._station import Station
from .._world import Origin
from .display import Display
from .foresight import Foresight
from .other_libraries import warn_if_an_old_spec_cuts_the_episodes, warn_if_loaded_by_d3rlpy
from .simulator import Simulator, Step
from .view import WorldView


class Described:
    """What the single and the vector environment both tell about themselves."""

    _simulator: Simulator

    def _simulate(self, arguments: Mapping[str, Any], batch: int) -> Station:
        self._simulator = Simulator(arguments, batch)
        warn_of_a_fixed_order(self._simulator.config)
        self._views = tuple(WorldView(self._simulator, index) for index in range(batch))
        return self._simulator.station

    @property
    def worlds(self) -> tuple[WorldView, ...]:
        """A `WorldView` of each world, for model-based policies. A single environment has one."""
        return self._views

    @property
    def config(self) -> Config:
        """The `Config` with every argument, and the defaults filled in."""
        return self._simulator.config

    @property
    def observation_layout(self) -> dict[str, slice]:
        """The slice of an observation that each name takes."""
        return dict(self._simulator.station.observer.layout)

    @property
    def action_layout(self) -> dict[str, slice]:
        """The slice of an action that each name takes."""
        return dict(self._simulator.station.actions.layout)


def refuse_options(options: dict[str, Any] | None) -> None:
    if options:
        raise ValueError(f"reset takes no options, but got {', '.join(map(repr, options))}")


def checked_step_limit(max_episode_steps: int | None) -> float:
    """As in `gym.make`, None and −1 ask for no limit."""
    if max_episode_steps in (None, -1):
        return math.inf
    return check.integer("max_episode_steps", max_episode_steps, 1)


def _own(info: Mapping[str, Array]) -> dict[str, Any]:
    return {name: values[0] if values.ndim > 1 else float(values[0]) for name, values in info.items()}


class BDRISEnv(Described, gym.Env[Array, Array]):
    """The Gymnasium environment of every task. Make one with `gymnasium.make` and a task's id.

    A base station with L antennas serves K users through a surface of N elements. In each slot the action is
    decoded to a feasible precoder W and scattering matrix Θ, and the reward is by default the weighted sum
    rate in bit/s/Hz. Episodes never terminate, and are truncated after `episode_length` steps.

    `action_layout` and `observation_layout` name the slices of both vectors, and each task's page in the
    manual explains them.

    Args:
        render_mode: `rgb_array`, `human` or None.
        arguments: any of the fields of `Config`. A registered task may also give `task_parts`, which are
            parts that stay when a user gives `parts` too.

    Example:
        >>> import gymnasium as gym
        >>> import bdris_env
        >>> env = gym.make("BDRIS-Mobile-v1", num_users=3)
        >>> observation, info = env.reset(seed=0)
        >>> observation, reward, terminated, truncated, info = env.step(env.action_space.sample())
        >>> info["rates"].shape, list(env.unwrapped.action_layout)
        ((3,), ['coupling', 'powers', 'prices'])
    """

    metadata = {"render_modes": ["rgb_array", "human"], "render_fps": 10}  # noqa: RUF012

    def __init__(self, render_mode: str | None = None, **arguments: Any) -> None:
        if render_mode is not None:
            check.choice("render_mode", render_mode, self.metadata["render_modes"])
        station = self._simulate(arguments, 1)
        self.action_space, self.observation_space = station.action_space, station.observation_space
        self.render_mode = render_mode
        self._display = Display(self._simulator, render_mode, self.metadata["render_fps"])
        warn_if_loaded_by_d3rlpy(self.action_space)
        warn_if_an_old_spec_cuts_the_episodes(self.config.episode_length)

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
        """Start an episode.

        Args:
            seed: it fixes the channels of this episode and of those that follow, whatever the actions are.
            options: there are none, so this must be empty.

        Returns:
            The first observation, as a float32 vector, and an `info` whose rates and counts are zero.
        """
        refuse_options(options)
        super().reset(seed=None if seed is None else check.integer("seed", seed, 0))
        observations = self._simulator.reset([self.np_random])
        self._display.record(None)
        return observations[0], _own(self._simulator.scorekeeper.first_info())

    def step(self, action: ArrayLike) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        """Play one slot.

        Args:
            action: a member of `action_space`. Real entries outside [−1, 1] are clipped.

        Returns:
            The next observation, the reward, False, whether the episode is truncated, and `info`. That has
            `wsr` and each user's `rates` (K,) in bit/s/Hz, and whatever the task adds.
        """
        station = self._simulator.station
        return self._outcome(
            self._simulator.step(station.checked_actions(action, station.action_space.shape))
        )

    def render(self) -> Any:
        """Draw the episode so far.

        Returns:
            With `rgb_array`, the picture as bytes (height, width, 3). Otherwise None.
        """
        return self._display.render()

    def close(self) -> None:
        """Close the picture, if there is one."""
        self._display.close()

    def known_problem(self) -> Problem:
        """Give the problem of this slot as the base station knows it.

        Returns:
            A `Problem` in physical units, with powers in mW.
        """
        return self._views[0].known_problem()

    def true_problem(self) -> Problem:
        """Give the problem on which the next action is scored. A fair policy must not use it.

        Returns:
            A `Problem` with the true channels, and powers in mW.
        """
        return self._views[0].true_problem()

    @property
    def configuration(self) -> tuple[Array, Array]:
        """The Θ (N, N) and W (L, K) that were set last. W is in √mW."""
        return self._views[0].configuration

    def encode(self, theta: ArrayLike, W: ArrayLike) -> Array:
        """Find the action that asks for a configuration in this slot.

        `residual` and `matrix` can reach any configuration. In the other modes the action is fitted to the
        configuration's rates on the known problem, and a warning says if it misses them by over 1%.

        Args:
            theta: Θ, shaped (N, N). An infeasible one is projected, with a warning.
            W: the precoder (L, K). It is scaled to the transmit power, or to at most that if it is a ceiling.

        Returns:
            A member of `action_space`.
        """
        return self._views[0].encode(theta, W)

    def _outcome(self, step: Step) -> tuple[Array, float, bool, bool, dict[str, Any]]:
        self._display.record(step)
        return step.observations[0], float(step.rewards[0]), False, step.truncated, _own(step.info)


@one_blas_thread
def play_points(env: Described, thetas: Array, W: Array, entries: Mapping[str, Array]) -> Step:
    """A slot with feasible configurations themselves, which no action mode can distort.

    The parts that `entries` does not name have their actions at zero.
    """
    simulator = env._simulator
    station = simulator.station
    configuration = station.configuration(list(range(simulator.batch)), thetas, W)
    return simulator.play(configuration, station.idle_entries(simulator.batch) | dict(entries))


def play_point(
    env: BDRISEnv, theta: Array, W: Array, entries: Mapping[str, Array] = MappingProxyType({})
) -> tuple[Array, float, bool, bool, dict[str, Any]]:
    """The same for a single environment, with the result of its `step`."""
    batch_of_one = {name: own[None] for name, own in entries.items()}
    return env._outcome(play_points(env, theta[None], W[None], batch_of_one))


def foresight_of(env: Described) -> Foresight:
    return Foresight(env._simulator)


def waits_for_a_move(env: Described) -> bool:
    """Whether an action is scored on channels that are drawn after it."""
    return env._simulator.waits_for_a_move


def channel_origin(env: Described) -> Origin:
    return env._simulator.world.origin()


def station_of(env: Described) -> Station:
    """For policies that decide for a whole batch at once."""
    return env._simulator.station
