"""The network of `value` as a policy."""

from collections.abc import Mapping
from typing import Any

import torch

from bdris_env import RulePolicy
from bdris_env._parts import IndexRule, Situation, improved
from bdris_solvers._numerics import Array

from .._networks import QueueValueNetwork, own_random_state, queue_features, standard_torch


def new_value_network(settings: Mapping[str, Any], seed: int = 0) -> QueueValueNetwork:
    with own_random_state(seed):
        return QueueValueNetwork(settings["width"])


class ValuePolicy(RulePolicy):
    """Searches around the index rule's choice as `rollout` does, with a network instead of futures."""

    def __init__(self, env: Any, network: QueueValueNetwork, settings: Mapping[str, Any]) -> None:
        super().__init__(env, "index")
        self.network, self.settings = network, settings

    def _schedule(self, situation: Situation) -> Array:
        def values(factors: Array) -> Array:
            left, earned = situation.after_factors(factors)
            later = self.network(queue_features(situation, left)).numpy() * situation.weights.mean()
            return (earned + self.settings["gamma"] * later)[:, None]

        rule = IndexRule(situation, self.parameters)
        with torch.inference_mode(), standard_torch():
            return improved(
                rule.own_factors(), values, rule.least_factor, self.settings["nudge"], self.settings["rounds"]
            )
