"""The methods, one file each, and `solve`, the one way into them."""

from .ascent import point_at
from .brief import short_run
from .built import build, search_on
from .ideal import METHODS, starting_task
from .solving import check_method, solve, solve_quietly

__all__ = [
    "METHODS",
    "build",
    "check_method",
    "point_at",
    "search_on",
    "short_run",
    "solve",
    "solve_quietly",
    "starting_task",
]
