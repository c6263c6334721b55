"""The two-stage design of Fang and Mao: keep the closed-form Θ, and optimise W for it."""

import numpy as np

from .._link import fp_precoder, structured_precoder
from .._numerics import Array
from .method import Outcome, Task


def two_stage_start(F: Array) -> Array:
    """Matched beams that share 0.4 of the power equally: the start that reproduces the authors' results."""
    num_users = F.shape[1]
    return np.sqrt(0.4) * structured_precoder(F, np.ones(num_users), np.zeros(num_users))


def two_stage(task: Task, tol: float, max_iter: int) -> Outcome:
    return Outcome(task.theta, *fp_precoder(task.channel(task.theta), task.W, task.weights, tol, max_iter))
