"""The ideal, reciprocal problem that holds a surface: equivalent to it, or a relaxation if it is `tuned`.

Sectors are ports. Coupling changes the channels, and adds structural scattering to the direct link. A
non-reciprocal Θ is the transmitting block of a surface with every user behind it.
"""

import numpy as np

from .._numerics import Array
from .hardware import Hardware, through

# This much of the identity settles what rounding would settle otherwise.
_TIES = 1e-8
# Where beams change sectors the identity acts only in the second order, which must stay above rounding.
_FIRST_TIES = 1e-4


def ideal_groups(hardware: Hardware) -> int:
    return hardware.ports // hardware.reach


def ideal_channels(hardware: Hardware, H: Array, E: Array, G: Array) -> tuple[Array, Array, Array]:
    """For any leading axes."""
    H, E = hardware.spread(H), hardware.feed(E)
    if (coupling := hardware.coupling) is not None:
        H, E = through(coupling.inverse_root, H), through(coupling.inverse_root, E)
        G = G - E.conj().mT @ H
    if not hardware.reciprocal:
        H, E = _on_side(H, 1), _on_side(E, 0)
    return H, E, G


def from_ideal(hardware: Hardware, theta: Array) -> Array:
    """The load's blocks, of the side `hardware.reach`, from the ideal problem's."""
    if not hardware.reciprocal:
        # At an optimum all of every beam passes. Making the block unitary only settles what no beam uses.
        passing = theta[..., 1::2, ::2]
        theta = unitary_part(passing + _TIES * unitary_part(passing + _FIRST_TIES * np.eye(hardware.reach)))
    return theta if hardware.coupling is None else hardware.coupling.from_ideal(theta)


def to_ideal(hardware: Hardware, theta: Array) -> Array:
    """The ideal problem's blocks, from those of the groups."""
    if hardware.coupling is not None:
        theta = hardware.coupling.to_ideal(hardware.merged(theta))
    if hardware.reciprocal:
        return theta
    doubled = np.zeros((*theta.shape[:-2], 2 * hardware.reach, 2 * hardware.reach), complex)
    doubled[..., 1::2, ::2], doubled[..., ::2, 1::2] = theta, theta.mT
    return doubled


def unitary_part(A: Array) -> Array:
    left, _, right = np.linalg.svd(A, full_matrices=False)
    return left @ right


def _on_side(A: Array, side: int) -> Array:
    doubled = np.zeros((*A.shape[:-2], 2 * A.shape[-2], A.shape[-1]), complex)
    doubled[..., side::2, :] = A
    return doubled
