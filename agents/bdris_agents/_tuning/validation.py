"""The score of a trial."""

from typing import Any

from .._jobs import Scenario, Workers
from .._scoring import Results, score_policies


def validation_score(scenario: Scenario, policy: Any, seeds: range, workers: Workers) -> float:
    episodes = score_policies(scenario, {"": policy}, seeds, workers, cache=False, bounds=False)[""]
    return Results(episodes, scenario.make().config).mean()
