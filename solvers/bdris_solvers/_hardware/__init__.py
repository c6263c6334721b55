"""Surfaces that can be built: components, topologies, coupling and sectors."""

from .circuit import Circuit
from .component import Component, admittances
from .dipoles import DIPOLE_LENGTH, dipole_impedances
from .embedding import from_ideal, ideal_channels, ideal_groups, to_ideal, unitary_part
from .hardware import Hardware, checked_sectors, hardware_of, through
from .surface import Surface

__all__ = [
    "DIPOLE_LENGTH",
    "Circuit",
    "Component",
    "Hardware",
    "Surface",
    "admittances",
    "checked_sectors",
    "dipole_impedances",
    "from_ideal",
    "hardware_of",
    "ideal_channels",
    "ideal_groups",
    "through",
    "to_ideal",
    "unitary_part",
]
