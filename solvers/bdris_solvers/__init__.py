"""The BD-RIS weighted sum rate problem and its solvers."""

from ._bound import upper_bound
from ._files.load import load_channels
from ._problem import Problem, Solution, weighted_sum_rate
from ._projection import project_symmetric_unitary
from ._solve import solve

__all__ = [
    "Problem",
    "Solution",
    "load_channels",
    "project_symmetric_unitary",
    "solve",
    "upper_bound",
    "weighted_sum_rate",
]
