"""The methods, one file each, and `solve`, the one way into them."""

from .ascent import point_at
from .solving import METHODS, check_method, solve, starting_task

__all__ = ["METHODS", "check_method", "point_at", "solve", "starting_task"]
