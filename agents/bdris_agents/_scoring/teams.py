"""A policy for each agent of `parallel_env`, which play together as one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import gymnasium as gym

from bdris_env import BDRISEnv
from bdris_env._simulation import STATION, Team

from .own_solvers import Actor


def is_a_team(given: Any) -> bool:
    return isinstance(given, Mapping) and {STATION, "surface_0"} <= given.keys()


class _MembersView(gym.Env[Any, Any]):
    """One agent's spaces, against which its model is checked like that of a single agent."""

    def __init__(self, env: BDRISEnv, team: Team, agent: str) -> None:
        self.config = env.config
        self.observation_space = team.observation_spaces[agent]
        self.action_space = team.action_spaces[agent]


@dataclass(frozen=True, eq=False)
class TeamPolicy:
    """The resolved policy of each agent."""

    members: Mapping[str, Any]

    def actor(self, env: BDRISEnv, actor_of: Callable[[Any, Any], Actor]) -> Actor:
        """`actor_of` makes the actor of any policy in an environment."""
        team = Team(env)
        if set(self.members) != set(team.agents):
            raise ValueError(f"this task's team has the agents {team.agents}, not {list(self.members)}")
        actors = {name: actor_of(each, _MembersView(env, team, name)) for name, each in self.members.items()}

        def act(observation: Any) -> Any:
            return team.join(
                {name: actors[name](own) for name, own in team.observations(observation).items()}
            )

        return act
