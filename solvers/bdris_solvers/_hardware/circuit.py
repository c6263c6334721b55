"""A network of components. Component (i, i) joins port i to ground, and (i, j) joins two ports.

Z0·Y has −y_ij off the diagonal, and on it the sum of all components at that port. Θ = 2 (I + Z0·Y)^-1 − I.
"""

from functools import cached_property

import numpy as np

from .._numerics import Array
from .component import Component
from .surface import Surface

_LEAST_DIVISOR = 1e-7


class Circuit:
    """`groups` equal networks of `size` ports. Angles have the row-major order of the upper triangle."""

    def __init__(self, surface: Surface, groups: int, size: int) -> None:
        self.groups, self.size, self.stem = groups, size, surface.topology == "stem"
        self.width = min({"full": size, "tree": 1}.get(surface.topology) or surface.width or 0, size - 1)
        self.full = self.width == size - 1
        self.count = groups * (self.width + 1) * (2 * size - self.width) // 2
        self.component = Component(surface, 2 * self.count / (groups * size) - 1)

    @cached_property
    def _entries(self) -> tuple[Array, ...]:
        """The rows and columns of one group's components."""
        joined = np.tri(self.size, dtype=bool).T
        if self.stem:
            joined[self.width :] = np.eye(self.size, dtype=bool)[self.width :]
        else:
            joined &= np.tri(self.size, k=self.width, dtype=bool)
        return joined.nonzero()

    @cached_property
    def pairs(self) -> Array:
        """(count, 2): the ports of each component."""
        return (np.stack(self._entries, axis=1) + self.size * np.arange(self.groups)[:, None, None]).reshape(
            -1, 2
        )

    def theta(self, angles: Array) -> Array:
        """(..., count) → Θ's blocks (..., groups, size, size)."""
        (rows, columns), eye = self._entries, np.eye(self.size)
        parts = np.zeros((*angles.shape[:-1], self.groups, self.size, self.size), complex)
        each = self.component.admittances(angles).reshape(*parts.shape[:-2], -1)
        parts[..., rows, columns] = parts[..., columns, rows] = each
        inverse = np.linalg.inv(eye + _exchanged(parts))
        return inverse + inverse.mT - eye

    def angles_of(self, theta: Array) -> Array:
        """The inverse of `theta` for a Θ that can be built; for any other, some angles that can be set."""
        eye = np.eye(self.size)
        left, values, right = np.linalg.svd((theta + theta.mT) / 2 + eye)
        shorted = (values < _LEAST_DIVISOR)[..., None, :]
        # An eigenvalue −1 is a short circuit, whose susceptance has no sign: it gets a large positive one.
        inverted = (
            np.where(shorted, 1j * left, right.conj().mT) / np.maximum(values, _LEAST_DIVISOR)[..., None, :]
        )
        parts = _exchanged(2 * inverted @ left.conj().mT - eye)[..., self._entries[0], self._entries[1]]
        return self.component.nearest(self.component.angles_of(parts.reshape(*theta.shape[:-3], -1)))


def _exchanged(A: Array) -> Array:
    """From the symmetric matrix of components to Z0·Y, or back."""
    result = -A
    np.einsum("...ii->...i", result)[...] = A.sum(axis=-1)
    return result
