"""The base station: what it knows, observes and decides. It never reads the true channels."""

from .actions import two_stage_setting
from .aiming import TAP_RANGE, Aim, within_tap_range
from .encoding import TOLERANCE, miss
from .kalman import DOPPLERS, sweep_phases
from .knowledge import Demand, Knowledge
from .links import Links, Scales
from .observations import lag_products
from .priorities import priorities_for
from .queues import Backlog, backlog_of, send
from .setting import Setting
from .station import Station
from .tracking import Tracker

__all__ = [
    "DOPPLERS",
    "TAP_RANGE",
    "TOLERANCE",
    "Aim",
    "Backlog",
    "Demand",
    "Knowledge",
    "Links",
    "Scales",
    "Setting",
    "Station",
    "Tracker",
    "backlog_of",
    "lag_products",
    "miss",
    "priorities_for",
    "send",
    "sweep_phases",
    "two_stage_setting",
    "within_tap_range",
]
