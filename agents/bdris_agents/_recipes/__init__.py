"""The training recipes as written, light enough for `--help` to load."""

from .catalogue import COUNT_GRADIENT_STEPS, read_recipes, settings_help
