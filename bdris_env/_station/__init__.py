"""The base station: what it knows, observes and decides. It never reads the true channels."""

from .action_spaces import Choice
from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .compact import CompactActions
from .components import ComponentActions
from .configuration import Configuration
from .encoding import TOLERANCE, Encoded, miss
from .features import Summary
from .framed import FramedActions
from .hops import Hops, Scales, hops_of
from .knowledge import Demand, Knowledge, KnownOutright
from .levels import LevelActions
from .matrix import RESIDUAL_RANGE, MatrixActions, ResidualActions
from .mixing import MIXING_REACH
from .observations import Observer, PartsOnly, PilotsOnly, RawChannels
from .part import StationPart
from .power import LEAST_AMPLITUDE
from .precoders import PrecoderSolver
from .priorities import PriorityActions, priorities_for
from .shares import read_shares, share_entries
from .station import Station, without_channels
