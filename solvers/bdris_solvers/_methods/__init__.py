"""The methods, one file each, and `solve` and `solve_batch`, the ways into them."""

from .ascent import point_at
from .batches import solve_batch, solve_batch_quietly
from .brief import short_runs
from .built import build, search_on
from .ideal import METHODS, starting_task
from .solving import check_method, solve, solve_quietly
from .starts import greedy_orders

__all__ = [
    "METHODS",
    "build",
    "check_method",
    "greedy_orders",
    "point_at",
    "search_on",
    "short_runs",
    "solve",
    "solve_batch",
    "solve_batch_quietly",
    "solve_quietly",
    "starting_task",
]
