"""The BD-RIS weighted sum rate problem and its solvers."""

from ._files import load_channels
from ._hardware import Surface
from ._methods import solve, solve_batch
from ._problems import Problem, Solution, upper_bound, weighted_sum_rate
from ._surfaces import project_symmetric_unitary

__all__ = [
    "Problem",
    "Solution",
    "Surface",
    "load_channels",
    "project_symmetric_unitary",
    "solve",
    "solve_batch",
    "upper_bound",
    "weighted_sum_rate",
]


def __dir__() -> list[str]:
    return sorted(__all__)
