"""A policy for each agent of `parallel_env`, which play together as one."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from bdris_env import BDRISEnv
from bdris_env._simulation import STATION, Team

from .own_solvers import Actor


def is_a_team(given: Any) -> bool:
    return isinstance(given, Mapping) and {STATION, "surface_0"} <= given.keys()


@dataclass(frozen=True, eq=False)
class TeamPolicy:
    members: Mapping[str, Any]

    def __post_init__(self) -> None:
        for name, member in self.members.items():
            if not callable(member) and not hasattr(member, "predict"):
                raise ValueError(
                    f"a team's {name} must be a function of its observation or have a predict method, unlike "
                    f"{type(member).__name__}"
                )

    def actor(self, env: BDRISEnv, actor_of: Callable[[Any], Actor]) -> Actor:
        team = Team(env)
        if set(self.members) != set(team.agents):
            raise ValueError(f"this task's team has the agents {team.agents}, not {list(self.members)}")
        actors = {name: actor_of(member) for name, member in self.members.items()}

        def act(observation: Any) -> Any:
            return team.join(
                {name: actors[name](own) for name, own in team.observations(observation).items()}
            )

        return act
