"""The truth: where users are, their channels, and the measurements taken of the channels."""

from .estimator import Estimator
from .fading import PATHS, Channels, fading_lasts
from .random import Streams, complex_normal, split, uniform
from .recorded import Replay, open_recording
from .world import Origin, World
