"""The training recipes as written, light enough for `--help` to load."""

from .catalogue import read_recipes, settings_help
