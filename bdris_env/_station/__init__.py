"""The base station: what it knows, observes and decides. It never reads the true channels."""

from .actions import TAP_RANGE, Setting, two_stage_setting, within_tap_range
from .encoding import TOLERANCE, miss
from .knowledge import Knowledge
from .links import Links, Scales
from .observations import lag_products
from .station import Station

__all__ = [
    "TAP_RANGE",
    "TOLERANCE",
    "Knowledge",
    "Links",
    "Scales",
    "Setting",
    "Station",
    "lag_products",
    "miss",
    "two_stage_setting",
    "within_tap_range",
]
