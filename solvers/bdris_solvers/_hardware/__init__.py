"""Surfaces that can be built: components, topologies, coupling and sectors."""

from .circuit import Circuit
from .component import admittances
from .dipoles import DIPOLE_LENGTH, dipole_impedances
from .hardware import Hardware, checked_sectors, through
from .impedances import ImpedancesAtCarrier, impedance_matrix
from .surface import Surface
