"""The learning algorithms, and the loop that runs them; this needs the `train` extra."""

from .loop import train
from .vec_env import SB3VecEnv

__all__ = ["SB3VecEnv", "train"]
