"""The learning algorithms, and the loop that runs them; this needs the `train` extra."""

from .callback import ScoreCallback
from .course import Course
from .entry import train
from .learner import Diverged
from .recipes import idle_settings, recipe
from .vec_env import SB3VecEnv
