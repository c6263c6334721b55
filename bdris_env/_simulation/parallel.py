"""A task as a PettingZoo environment. Only `parallel_env` imports this, since PettingZoo is an extra."""

import warnings
from copy import deepcopy
from typing import Any

from gymnasium.error import ResetNeeded
from gymnasium.spaces import Box
from numpy.random import Generator, default_rng
from pettingzoo import ParallelEnv

from bdris_solvers._numerics import Array

from .env import BDRISEnv, checked_step_limit, station_of
from .other_libraries import supersuit_is_ending_an_episode
from .team import Team


class BDRISParallelEnv(ParallelEnv):
    """All agents act at once and share the reward. `task` is the single-agent environment inside."""

    metadata = {**BDRISEnv.metadata, "name": "bdris_v0", "is_parallelizable": True}  # noqa: RUF012

    def __init__(self, task: BDRISEnv, max_episode_steps: int | None = None) -> None:
        self.task = task
        self.render_mode = task.render_mode
        self._most_steps = checked_step_limit(max_episode_steps)
        self._team = Team(task)
        self.possible_agents = list(self._team.agents)
        self.agents: list[str] = []
        self.observation_spaces = self._team.observation_spaces
        self.action_spaces = self._team.action_spaces
        self.state_space = task.observation_space
        self._wrappers_random = default_rng()

    @property
    def np_random(self) -> Generator:
        """A generator for wrappers. It is not the task's, so what they draw changes no channel."""
        return self._wrappers_random

    def observation_space(self, agent: str) -> Box:
        return self.observation_spaces[agent]

    def action_space(self, agent: str) -> Box:
        return self.action_spaces[agent]

    def reset(
        self, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[dict[str, Array], dict[str, dict[str, Any]]]:
        """There are no `options`. PettingZoo's own test passes some, so they cannot be refused."""
        if options:
            warnings.warn(
                f"reset has no options, so {', '.join(map(repr, options))} has no effect", stacklevel=2
            )
        self._state, info = self.task.reset(seed=seed)
        if seed is not None:
            self._wrappers_random = default_rng([seed, 1])  # a stream that the task does not use
        self.agents = list(self.possible_agents)
        if supersuit_is_ending_an_episode():
            info = {}
        return self._team.observations(self._state), self._for_each(info)

    def step(self, actions: dict[str, Any]) -> tuple[dict[str, Any], ...]:
        if not self.agents:
            raise ResetNeeded("no episode is running: call reset() first")
        self._state, reward, terminated, truncated, info = self.task.step(self.join(actions))
        truncated = truncated or station_of(self.task).time >= self._most_steps
        if truncated:
            self.agents = []
        shared = reward, terminated, truncated, info
        return self._team.observations(self._state), *map(self._for_each, shared)

    def join(self, actions: dict[str, Any]) -> Array:
        """The single-agent action that the agents' `actions` make together."""
        return self._team.join(actions)

    def state(self) -> Array:
        """The single-agent observation, for a central critic."""
        station_of(self.task).require_reset()
        return self._state.copy()

    def render(self) -> Any:
        return self.task.render()

    def close(self) -> None:
        self.task.close()

    def _for_each(self, value: Any) -> dict[str, Any]:
        return {agent: deepcopy(value) for agent in self.possible_agents}
