"""The methods, one file each, and `solve`, the one way into them."""

from .ascent import point_at
from .short_run import short_run, solve_briefly
from .solving import METHODS, check_method, solve, starting_task

__all__ = ["METHODS", "check_method", "point_at", "short_run", "solve", "solve_briefly", "starting_task"]
