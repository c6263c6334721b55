"""The native vector environment."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from gymnasium.error import ResetNeeded
from gymnasium.utils import seeding
from gymnasium.vector import AutoresetMode, VectorEnv
from gymnasium.vector.utils import batch_space
from numpy.random import Generator
from numpy.typing import ArrayLike

from bdris_solvers._numerics import MAX_THREADS, Array, check, with_threads

from .display import Display
from .env import BDRISEnv, Described, checked_step_limit, refuse_options
from .other_libraries import warn_if_same_step_episodes_are_miscounted

# Each has generators and a view of its own, which take about 4 kB however small the task is.
_MOST_ENVS = 2**19


def _checked_mode(given: AutoresetMode | str) -> AutoresetMode:
    if not isinstance(given, AutoresetMode):
        check.choice("autoreset_mode", given, [mode.value for mode in AutoresetMode])
    return AutoresetMode(given)


class BDRISVectorEnv(Described, VectorEnv):
    """Many environments as one batch, which is several times faster. Make it with `gymnasium.make_vec`.

    All episodes have one length, so they end together.

    Args:
        num_envs: how many environments there are.
        render_mode: `rgb_array` or None.
        max_episode_steps: truncate episodes after this many steps, if that is before `episode_length`.
        threads: how many threads share the compiled part of a step, and of an oracle's work. They change no
            result.
        autoreset_mode: what resets an episode that has ended. With `NextStep` the next step does. With
            `SameStep` its last step does, and `info` then has `final_obs` and `final_info`. With `Disabled`
            you call `reset` yourself.
        arguments: any of the fields of `Config`.

    Example:
        >>> import gymnasium as gym
        >>> import bdris_env
        >>> envs = gym.make_vec("BDRIS-Mobile-v1", 8)
        >>> observations, info = envs.reset(seed=0)
        >>> envs.step(envs.action_space.sample())[1].shape
        (8,)
    """

    metadata = {**BDRISEnv.metadata, "render_modes": ["rgb_array"], "autoreset_mode": AutoresetMode.NEXT_STEP}  # noqa: RUF012

    def __init__(
        self,
        num_envs: int = 1,
        render_mode: str | None = None,
        max_episode_steps: int | None = None,
        *,
        threads: int = 1,
        autoreset_mode: AutoresetMode | str = AutoresetMode.NEXT_STEP,
        **arguments: Any,
    ) -> None:
        self._most_steps = checked_step_limit(max_episode_steps)
        if render_mode is not None:
            check.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.num_envs = check.integer("num_envs", num_envs, 1, _MOST_ENVS)
        self.threads = check.integer("threads", threads, 1, MAX_THREADS)
        self.metadata = self.metadata | {"autoreset_mode": _checked_mode(autoreset_mode)}
        station = self._simulate(arguments, self.num_envs)
        self.single_action_space, self.single_observation_space = (
            station.action_space,
            station.observation_space,
        )
        self.action_space = batch_space(self.single_action_space, self.num_envs)
        self.observation_space = batch_space(self.single_observation_space, self.num_envs)
        self.render_mode = render_mode
        self._display = Display(self._simulator, render_mode, self.metadata["render_fps"])
        self._rngs: list[Generator] = [seeding.np_random()[0] for _ in range(self.num_envs)]
        self._ended = False

    @property
    def autoreset_mode(self) -> AutoresetMode:
        """What resets an episode that has ended."""
        return self.metadata["autoreset_mode"]

    def reset(
        self, *, seed: int | Sequence[int | None] | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Array, dict[str, Any]]:
        """Start an episode in every environment.

        Args:
            seed: with the seed s, environment i equals a single one with the seed s + i. A list gives each
                its own.
            options: only a `reset_mask` that is true for every environment is allowed.

        Returns:
            The observations (num_envs, size), and an `info` of arrays whose first axis is the environments.
        """
        others = dict(options or {})
        if "reset_mask" in others and not np.array_equal(others.pop("reset_mask"), self._flags(True)):
            raise ValueError(
                "reset takes no options but a reset_mask that is true for every environment, since they run "
                "in step: to reset only some, use gym.make_vec with vectorization_mode='sync'"
            )
        refuse_options(others)
        if self.autoreset_mode == AutoresetMode.SAME_STEP:
            warn_if_same_step_episodes_are_miscounted()
        if isinstance(seed, Sequence | np.ndarray):
            seeds = list(seed)
            if len(seeds) != self.num_envs:
                raise ValueError(
                    f"give one seed, or one for each of {self.num_envs} environments, not {len(seeds)}"
                )
        else:
            seeds = [
                None if seed is None else check.integer("seed", seed, 0) + i for i in range(self.num_envs)
            ]
        self._rngs = [
            rng if own is None else seeding.np_random(check.integer("seed", own, 0))[0]
            for rng, own in zip(self._rngs, seeds)
        ]
        super().reset(seed=None if seeds[0] is None else int(seeds[0]))
        with with_threads(self.threads):
            observations = self._simulator.reset(self._rngs)
        self._ended = False
        self._display.record(None)
        return observations, self._info(self._simulator.scorekeeper.first_info())

    def step(self, actions: ArrayLike) -> tuple[Array, Array, Array, Array, dict[str, Any]]:
        """Play one slot in every environment.

        Args:
            actions: one action for each environment, shaped (num_envs, size).

        Returns:
            The observations, rewards, terminations, truncations and `info`, each with a first axis for the
            environments.
        """
        station = self._simulator.station
        checked = station.checked_actions(actions, (self.num_envs, *station.action_space.shape))
        if self._ended and self.autoreset_mode == AutoresetMode.DISABLED:
            raise ResetNeeded("the episodes have ended, and autoreset_mode is disabled: call reset()")
        if self._ended:
            observations, info = self.reset()
            return observations, np.zeros(self.num_envs), self._flags(False), self._flags(False), info
        with with_threads(self.threads):
            step = self._simulator.step(checked)
        self._ended = step.truncated or station.time >= self._most_steps
        self._display.record(step)
        observations, truncated, info = step.observations, self._flags(self._ended), self._info(step.info)
        if self._ended and self.autoreset_mode == AutoresetMode.SAME_STEP:
            final = {"final_obs": np.fromiter(observations, object, self.num_envs), "final_info": info}
            observations, info = self.reset()
            info |= self._info(final)
        return observations, step.rewards, self._flags(False), truncated, info

    def render(self) -> Any:
        """Draw the episodes so far.

        Returns:
            A picture (height, width, 3) for each environment.
        """
        if self.render_mode is None:
            return self._display.render()
        return tuple(self._display.render(world) for world in range(self.num_envs))

    def _flags(self, value: bool) -> Array:
        return np.full(self.num_envs, value)

    def _info(self, values: dict[str, Any]) -> dict[str, Any]:
        return values | {f"_{name}": self._flags(True) for name in values}
