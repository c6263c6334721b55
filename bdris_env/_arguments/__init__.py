"""An environment's arguments, checked, and the user's plug-ins that they name."""

from .config import MOBILITY_MODELS, Config, check_names, make_config
from .plugins import PLUGIN_PACKAGES, load_plugin

__all__ = ["MOBILITY_MODELS", "PLUGIN_PACKAGES", "Config", "check_names", "load_plugin", "make_config"]
