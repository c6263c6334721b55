"""The two-stage design of Fang and Mao: the closed-form Θ, with `precoder_alone` from this start."""

import numpy as np

from .._link import structured_precoder
from .._numerics import Array


def two_stage_start(F: Array) -> Array:
    """Matched beams that share 0.4 of the power equally: the start that reproduces the authors' results."""
    num_users = F.shape[1]
    return np.sqrt(0.4) * structured_precoder(F, np.ones(num_users), np.zeros(num_users))
