"""The impedance matrix of an array of thin dipoles, a quarter of a wavelength long."""

import numpy as np

from .._numerics import Array
from .coupling import Z0_OHM

DIPOLE_LENGTH = 0.25  # in wavelengths, like every length here
_FREE_SPACE_OHM = 377.0
_NODES = 48


def dipole_impedances(elements: int, rows: int, spacing: float) -> Array:
    """In ohm. A row lies across the dipoles' axis, and the elements are numbered row by row."""
    row, column = np.divmod(np.arange(elements), elements // rows)
    table = np.full((rows, elements // rows), Z0_OHM, complex)  # every dipole is taken as matched
    table.ravel()[1:] = _mutual_impedance(spacing * column[1:], spacing * row[1:])
    return table[np.abs(row[:, None] - row), np.abs(column[:, None] - column)]


def _mutual_impedance(across: Array, along: Array) -> Array:
    """A sinusoidal current's field is that of three point sources, which leaves one integral of the two."""
    k, half = 2 * np.pi, DIPOLE_LENGTH / 2
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    places = half * np.concatenate([nodes - 1, nodes + 1]) / 2
    currents = np.sin(k * (half - np.abs(places))) * np.tile(weights, 2) * half / 2
    distances = np.hypot(across[:, None, None], along[:, None, None] + places[:, None] - [-half, 0, half])
    fields = np.exp(-1j * k * distances) / distances @ [1, -2 * np.cos(k * half), 1]
    return 1j * _FREE_SPACE_OHM / (4 * np.pi * np.sin(k * half) ** 2) * fields @ currents
