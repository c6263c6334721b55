"""Ideal components that do to a few beams exactly what a given load does (Wu and Clerckx, arXiv 2502.16509).

The voltages v and currents i of those beams are fixed, and jB·v = i is linear in the susceptances. For s
beams a band or a stem has enough of them from the width 2s − 1 on.
"""

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

from .._hardware import Circuit, Hardware, through
from .._numerics import Array

# A beam with less than this share of the strongest one's amplitude is left to chance.
_FAINT = 1e-3
_RIDGE, _REFINEMENTS = 1e-10, 3
_EXACT = 1e-4


def has_room_for(hardware: Hardware, beams: int) -> bool:
    circuit = hardware.circuit
    return circuit.component.periodic and hardware.reach == hardware.size and circuit.width >= 2 * beams - 1


def exact_angles(hardware: Hardware, theta: Array, incident: Array) -> Array | None:
    """For the load's blocks `theta` and the beams `incident` (N, K) on the cells. None if there are none."""
    basis, strengths, _ = np.linalg.svd(incident, full_matrices=False)
    basis = basis[:, strengths > _FAINT * strengths[0]]
    if not basis.size or not has_room_for(hardware, basis.shape[1]):
        return None
    arriving, leaving = hardware.feed(basis), hardware.reflected(theta, basis)
    if hardware.coupling is None:
        currents, voltages = (arriving - leaving) / 2, (arriving + leaving) / 2
    else:
        currents, voltages = -leaving / 2, arriving + through(hardware.coupling.z, leaving) / 2
    angles = np.arctan(_susceptances(hardware.circuit, voltages, currents))
    error = np.abs(hardware.reflected(hardware.circuit.theta(angles), basis) - leaving).max()
    return angles if error < _EXACT else None


def _susceptances(circuit: Circuit, voltages: Array, currents: Array) -> Array:
    """The least ones that fit, from the augmented system: normal equations would square its condition."""
    (first, second), count = circuit.pairs.T, circuit.count
    joins = (first != second) * 1.0
    drops = np.ascontiguousarray(1j * (voltages[first] - joins[:, None] * voltages[second])).view(float)
    wanted = np.ascontiguousarray(currents).view(float).ravel()
    rows = np.stack([first, second])[..., None] * drops.shape[1] + np.arange(drops.shape[1])
    columns = np.broadcast_to(len(wanted) + np.arange(count)[:, None], rows.shape)
    entries, size = np.stack([drops, -joins[:, None] * drops]), len(wanted) + count
    upper = sparse.coo_array((entries.ravel(), (rows.ravel(), columns.ravel())), (size, size)).tocsc()
    ridge = _RIDGE * (np.abs(voltages).max() or 1.0) * np.repeat([1, -1], [len(wanted), count])
    factors = splu((upper + upper.T + sparse.diags_array(ridge)).tocsc())
    solution, target = np.zeros(size), np.concatenate([wanted, np.zeros(count)])
    for _ in range(_REFINEMENTS):
        solution += factors.solve(target - upper @ solution)
    return solution[len(wanted) :]
