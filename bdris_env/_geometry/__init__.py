"""Where things stand, and what follows from that alone: path gains, array responses and streets."""

from .arrays import AntennaArray
from .scene import Paths, Scene, rician_amplitudes
from .streets import Streets
