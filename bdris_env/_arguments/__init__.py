"""An environment's arguments, checked, and the user's plug-ins that they name."""

from .config import (
    MOBILITY_MODELS,
    Config,
    check_names,
    hardware_in,
    in_sectors,
    make_config,
    power_model_in,
    wsr_alone,
)
from .plugins import PLUGIN_PACKAGES, importable_name, load_plugin, plugin_name
from .surfaces import plain_coupling

__all__ = [
    "MOBILITY_MODELS",
    "PLUGIN_PACKAGES",
    "Config",
    "check_names",
    "hardware_in",
    "importable_name",
    "in_sectors",
    "load_plugin",
    "make_config",
    "plain_coupling",
    "plugin_name",
    "power_model_in",
    "wsr_alone",
]
