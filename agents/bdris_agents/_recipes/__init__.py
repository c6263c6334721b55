"""The training recipes as written, light enough for `--help` to load."""

from .catalogue import read_recipes, settings_help

__all__ = ["read_recipes", "settings_help"]
