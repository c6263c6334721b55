"""The base station: what it knows, observes and decides. It never reads the true channels."""

from .action_spaces import Choice
from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .encoding import TOLERANCE, miss
from .knowledge import Demand, Knowledge
from .links import Links, Scales, links_of
from .mixing import MIXING_REACH
from .part import StationPart
from .power import LEAST_AMPLITUDE
from .precoders import PrecoderSolver
from .priorities import priorities_for
from .station import Station
