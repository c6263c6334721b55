"""`autodiff` among the built-in policies: where it serves, and how it plays. Only playing loads torch."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from bdris_env import BDRISVectorEnv, Config
from bdris_env._arguments import hardware_in, methods_in
from bdris_env._experts import Plan, stacked_entries
from bdris_env._parts import parts_of
from bdris_env._simulation import play_points

from .._jobs import Scenario, has_extra, require, reward_keeps_state

AUTODIFF = "autodiff"


def has_a_twist(config: Config) -> bool:
    """Whether a slot's reward is other than the built-in solvers think."""
    return config.reward is not None or bool(methods_in(config.parts) & {"send", "rates", "reward"})


def autodiff_policy(env: Any) -> Any:
    """This raises a `ValueError` that says why, where it cannot play."""
    config = env.unwrapped.config
    if not hardware_in(config).as_designed:
        raise ValueError("autodiff moves through unitary matrices, so it cannot have a circuit or coupling")
    for part in parts_of(config):
        if not part.smooth:
            raise ValueError(
                f"autodiff needs a reward that is smooth in Θ and W, so it cannot have {part.name}"
            )
    if reward_keeps_state(config):
        raise ValueError("autodiff calls the reward many times in a slot, so that must keep no state")
    require("train")
    from .._autodiff import AutodiffPolicy

    return AutodiffPolicy(env)


def why_not_autodiff(config: Config) -> str | None:
    """None if it can play. One slot is differentiated to find out."""
    if not has_extra("train"):
        return 'it needs torch, from pip install ".[train]"'
    env = BDRISVectorEnv(1, **vars(config))
    try:
        policy = autodiff_policy(env)
        env.reset(seed=0)
        policy.try_one_gradient()
    except ValueError as error:
        return str(error)
    return None


class Understudy:
    """Plans for single environments on one batch with the same seeds, which it keeps in step with them.

    Each of those has parts of its own, and one call for a whole batch takes little longer than one for each.
    """

    def __init__(self, scenario: Scenario, seeds: Sequence[int]) -> None:
        self._batch = scenario.make_vec(len(seeds))
        self._batch.reset(seed=seeds)
        self._policy = autodiff_policy(self._batch)
        self.returns = np.zeros(len(seeds))

    def next_plans(self) -> list[Plan]:
        """A plan for each seed. Call it once in each slot, since it also plays them."""
        plans = self._policy.plan_all(self._batch.worlds)
        thetas = np.array([plan.theta for plan in plans])
        W = np.array([plan.W for plan in plans])
        self.returns += play_points(self._batch, thetas, W, stacked_entries(plans)).rewards
        return plans
