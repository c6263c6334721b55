"""Mutual coupling: F^H = G^H + H^H Φ E, with Φ = −2 Z0 (Z_load + Z)^-1 in place of Θ."""

import numpy as np

from .._numerics import Array
from .._surfaces import from_blocks, to_blocks

Z0_OHM = 50.0


class Coupling:
    """An array's impedance over Z0, as diagonal blocks `z`. They are a group's `size`, or else the whole."""

    def __init__(self, impedance: Array | str, cells: int, sectors: int, size: int) -> None:
        ports = cells * sectors
        z = np.eye(cells, dtype=complex) if isinstance(impedance, str) else np.asarray(impedance) / Z0_OHM
        if len(z) not in (cells, ports):
            each_port = f", or {ports} for their ports" if sectors > 1 else ""
            raise ValueError(f"coupling has {len(z)} rows, but needs {cells} for the elements{each_port}")
        if len(z) < ports:
            z = np.kron(z, np.eye(sectors))
        self.joins_groups = np.count_nonzero(to_blocks(z, size)) < np.count_nonzero(z)
        self.z = to_blocks(z, ports if self.joins_groups else size)
        values, vectors = np.linalg.eigh(self.z.real)
        self.root, self.inverse_root = ((vectors * values[:, None] ** p) @ vectors.mT for p in (0.5, -0.5))

    def response(self, theta: Array) -> Array:
        """Φ for the load's Θ. Neither needs Z_load, which an open circuit makes infinite."""
        z = self.z if theta.shape[-1] == self.z.shape[-1] else from_blocks(self.z)
        return _referred(theta - np.eye(z.shape[-1]), z, -1)

    def to_ideal(self, theta: Array) -> Array:
        """The Θ̄ with Φ = R^-½ (Θ̄ − I) R^-½, where R = Re z. It is unitary or symmetric whenever Θ is."""
        return np.eye(theta.shape[-1]) + self.root @ self.response(theta) @ self.root

    def from_ideal(self, ideal: Array) -> Array:
        eye = np.eye(ideal.shape[-1])
        return eye + _referred(self.inverse_root @ (ideal - eye) @ self.inverse_root, self.z, 1)


def _referred(A: Array, z: Array, sign: int) -> Array:
    """From Θ − I to Φ with the sign −1, and back with +1."""
    eye = np.eye(z.shape[-1])
    return np.linalg.solve(eye + sign / 2 * A @ (z - eye), A)
