"""The problem as it is given and as methods see it, its solutions, and its upper bound."""

from .bound import upper_bound, upper_bounds
from .channels import (
    absent_users,
    channel_arguments,
    deaf_users,
    normalised_batch,
    normalised_channels,
    receiver_channels,
)
from .problem import Problem, hardware_for, rate_model_of, rechecked, varied
from .reduced import Outcome, ReducedProblem
from .scoring import (
    assessor_of,
    checked_point,
    decoding_order_of,
    objective_value,
    ranking,
    ranking_at,
    reception_at,
    reception_of,
    weighted_sum_rate,
)
from .solution import Solution
