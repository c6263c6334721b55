"""From a file's variables to channels: which is which, their axes, and their units."""

from .choice import UnitNeeded
from .load import file_list, load_channels, read_channels
from .options import READER_OPTIONS, OptionNeeded, Options
from .receivers import receivers_in, users_noises, users_weights
from .recording import RecordedChannels
from .units import from_db, noise_power
