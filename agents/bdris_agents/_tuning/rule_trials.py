"""A trial of a rule: play it with some values for its parameters."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from optuna.distributions import BaseDistribution, FloatDistribution, IntDistribution

from bdris_env import RulePolicy
from bdris_env._experts import parameters_of

from .._jobs import Scenario, Workers
from .._scoring import TunedRule
from .search import Values
from .validation import validation_score


def _distribution(low: float, high: float, whole: bool) -> BaseDistribution:
    return IntDistribution(int(low), int(high)) if whole else FloatDistribution(low, high, step=0.01)


class RuleTrials:
    """The workers share the episodes of one trial, so the search does not depend on their number."""

    at_once = 1

    def __init__(self, scenario: Scenario, rule: str, fixed: Mapping[str, Any], workers: Workers) -> None:
        self.scenario, self.rule, self.workers, env = scenario, rule, workers, scenario.make()
        self.first = RulePolicy(env, rule, **fixed).parameters
        self.space = {
            name: _distribution(*parameter.searched, whole=isinstance(parameter.default, int))
            for name, parameter in parameters_of(rule, env).items()
            if parameter.searched and name not in fixed
        }
        # A stored rule keeps its meaning, even if a later release has other defaults.
        self.held = {name: value for name, value in self.first.items() if name not in self.space}

    def run(self, proposals: Sequence[Values], seeds: range) -> Iterator[Values]:
        for parameters in proposals:
            score = validation_score(self.scenario, TunedRule(self.rule, parameters, {}), seeds, self.workers)
            yield {"parameters": parameters, "score": score}

    def command(self, parameters: Values, folder: str) -> list[str]:
        return ["benchmark", self.scenario.env_id, "--policy", "baselines", "--policy", folder]
