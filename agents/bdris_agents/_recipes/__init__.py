"""The algorithms and their recipes as written, light enough for `--help` to load."""

from .algorithms import ALGORITHMS, algorithm_named
from .catalogue import read_recipes, settings_help
