"""From a file's variables to channels: which is which, their axes, and their units."""

from .choice import UnitNeeded
from .impedances import read_impedances
from .load import file_list, load_channels, read_channels
from .options import READER_OPTIONS, OptionNeeded, Options
from .recording import RecordedChannels
from .units import from_db, noise_power

__all__ = [
    "READER_OPTIONS",
    "OptionNeeded",
    "Options",
    "RecordedChannels",
    "UnitNeeded",
    "file_list",
    "from_db",
    "load_channels",
    "noise_power",
    "read_channels",
    "read_impedances",
]
