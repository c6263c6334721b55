"""The objectives by name. A `Problem` and an environment's `Config` name theirs in the same way."""

from typing import Any

import numpy as np

from .._numerics import check
from .energy import EnergyEfficiency
from .max_min import MaxMin
from .objective import Objective, WeightedSumRate
from .secrecy import Secrecy

WEIGHTED_SUM_RATE = WeightedSumRate()
MAX_MIN = MaxMin()
OBJECTIVES = {each.name: each for each in (WEIGHTED_SUM_RATE, MAX_MIN, EnergyEfficiency(), Secrecy())}


def objective_named(name: str) -> Objective:
    check.choice("objective", name, OBJECTIVES)
    return OBJECTIVES[name]


def is_plain_wsr(problem_or_config: Any) -> bool:
    """Whether it has the paper's link, no other objective, and no minimum."""
    given = problem_or_config
    return (
        given.objective == WEIGHTED_SUM_RATE.name
        and (given.min_rate_bps_hz is None or not np.any(given.min_rate_bps_hz))
        and (given.access == "sdma" and given.user_antennas == 1 and given.min_target_power_dbm is None)
    )
