"""The problem, its objectives, its solutions and its upper bound."""

from .bound import upper_bound
from .objectives import MW_PER_WATT, PowerModel, checked_floors, objective_value, shortfall
from .problem import (
    Problem,
    Solution,
    checked_point,
    hardware_for,
    merit,
    normalised_channels,
    ranking,
    user_rates,
    varied,
    wants_wsr_alone,
    weighted_sum_rate,
    worth,
)

__all__ = [
    "MW_PER_WATT",
    "PowerModel",
    "Problem",
    "Solution",
    "checked_floors",
    "checked_point",
    "hardware_for",
    "merit",
    "normalised_channels",
    "objective_value",
    "ranking",
    "shortfall",
    "upper_bound",
    "user_rates",
    "varied",
    "wants_wsr_alone",
    "weighted_sum_rate",
    "worth",
]
