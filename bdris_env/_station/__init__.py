"""The base station: what it knows, observes and decides. It never reads the true channels."""

from .aiming import TAP_RANGE, Aim, within_tap_range
from .building import Builder
from .encoding import TOLERANCE, miss
from .kalman import DOPPLERS, sweep_phases
from .knowledge import Demand, Knowledge
from .links import Links, Scales
from .observations import lag_products
from .power import LEAST_AMPLITUDE
from .priorities import priorities_for
from .queues import Backlog, backlog_of, send
from .setting import Setting
from .station import Station
from .tracking import Tracker

__all__ = [
    "DOPPLERS",
    "LEAST_AMPLITUDE",
    "TAP_RANGE",
    "TOLERANCE",
    "Aim",
    "Backlog",
    "Builder",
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
    "within_tap_range",
]
