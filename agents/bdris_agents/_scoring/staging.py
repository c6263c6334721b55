"""Where policies play: a scenario, the user's wrappers around it, and whose reward is the score."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from bdris_env._parts import WRAPPED_REWARD, Score, score_of

from .._jobs import Scenario, warn_if_the_reward_keeps_state
from .naming import is_the_users
from .seeds import Seeds, members_of
from .wrapping import Build, Wrapped, adds_a_wrapper, is_judged_by_wrappers, scenario_and_build


@dataclass(frozen=True)
class Stage:
    """`build` makes the environment with its wrappers. If `judged`, their reward is every policy's score."""

    scenario: Scenario
    build: Build | None = None
    judged: bool = False

    @classmethod
    def of(
        cls, env: Any, arguments: Mapping[str, Any] | None, wrapper: Any, score: str, split: str = "eval"
    ) -> "Stage":
        """From the arguments of `evaluate`."""
        judged = is_judged_by_wrappers(score)
        scenario, build = scenario_and_build(env, arguments, wrapper, split)
        warn_if_the_reward_keeps_state(scenario.make().config)
        return cls(scenario, build or (scenario.make if judged else None), judged)

    @property
    def score(self) -> Score:
        return WRAPPED_REWARD if self.judged else score_of(vars(self.scenario.make().config))

    def placed(self, policies: Mapping[str, Any]) -> dict[str, Any]:
        """Resolved policies, each inside the wrappers if it plays through them or is judged by them."""
        return {name: self._placed(policy) for name, policy in policies.items()}

    def warn_if_idle(self, policies: Mapping[str, Any]) -> None:
        members = [member for policy in policies.values() for member in members_of(policy)]
        if self.build and adds_a_wrapper(self.build) and not (self.judged or any(map(is_the_users, members))):
            warnings.warn("the wrapper has no effect: only your own policies play through it", stacklevel=3)

    def _placed(self, policy: Any) -> Any:
        if isinstance(policy, Seeds):
            return Seeds([self._placed(member) for member in policy.members])
        if self.build is None or not (self.judged or is_the_users(policy)):
            return policy
        return Wrapped(policy, self.build, self.judged, beneath=not is_the_users(policy))
