"""The truth: where users are, their channels and packets, and the measurements taken of the channels."""

from .arrivals import draw_arrivals
from .estimator import Estimator
from .fading import PATHS, Channels
from .random import split, uniform
from .recorded import open_recording
from .sounder import Sounder
from .world import Origin, World

__all__ = [
    "PATHS",
    "Channels",
    "Estimator",
    "Origin",
    "Sounder",
    "World",
    "draw_arrivals",
    "open_recording",
    "split",
    "uniform",
]
