"""The truth: where users are, what their channels are, and the measurements taken of them."""

from .estimator import Estimator
from .fading import PATHS, Channels
from .random import split, uniform
from .recorded import open_recording
from .world import Origin, World

__all__ = ["PATHS", "Channels", "Estimator", "Origin", "World", "open_recording", "split", "uniform"]
