"""The weighted sum rate problem, its solutions and its upper bound."""

from .bound import upper_bound
from .problem import (
    Problem,
    Solution,
    checked_point,
    hardware_for,
    normalised_channels,
    user_rates,
    weighted_sum_rate,
)

__all__ = [
    "Problem",
    "Solution",
    "checked_point",
    "hardware_for",
    "normalised_channels",
    "upper_bound",
    "user_rates",
    "weighted_sum_rate",
]
