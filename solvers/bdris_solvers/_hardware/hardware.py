"""A `Surface` laid over the elements, their groups and the users' sectors.

A cell has a port for each sector, and ports are numbered cell by cell. Θ is a stack of blocks over ports.
"""

from functools import cached_property
from typing import Any

import numpy as np

from .._link import effective_channel
from .._numerics import Array, check
from .._surfaces import from_blocks
from .circuit import Circuit
from .coupling import Coupling
from .surface import Surface

MOST_SECTORS = 16


def checked_sectors(given: Any, num_users: int) -> tuple[int, ...] | None:
    """None where every user is before the surface."""
    if given is None:
        return None
    if np.shape(given) != (num_users,):
        raise ValueError(f"sectors must have one number for each of {num_users} users, not {given!r}")
    sectors = tuple(check.integer("a user's sector in sectors", each, 0, MOST_SECTORS - 1) for each in given)
    return sectors if any(sectors) else None


class Hardware:
    """The ports of a surface, the circuit between them, and the array in front of them."""

    def __init__(
        self, surface: Surface, cells: int, group_size: int | None, sectors: tuple[int, ...] | None
    ) -> None:
        self.surface, self.cells, self.sectors = surface, cells, sectors
        self.sides = 1 if surface.reflect_only else 1 + max(sectors or (0,))
        self.ports, self.size = cells * self.sides, (group_size or cells) * self.sides
        self.groups = self.ports // self.size
        self.circuit = Circuit(surface, self.groups, self.size)

    @cached_property
    def coupling(self) -> Coupling | None:
        given = self.surface.coupling
        return None if given is None else Coupling(given, self.cells, self.sides, self.size)

    @cached_property
    def reach(self) -> int:
        """The side of the blocks of ports that act on each other."""
        return self.size if self.coupling is None else self.coupling.z.shape[-1]

    @cached_property
    def _to_users(self) -> Array:
        return np.arange(self.sides)[:, None] == self.sectors

    def spread(self, H: Array) -> Array:
        """(..., N, K) → (..., ports, K): each user hears the ports of its own sector, if it has any."""
        if self.sectors is None:
            return H
        return (H[..., None, :] * self._to_users).reshape(*H.shape[:-2], self.ports, -1)

    def feed(self, E: Array) -> Array:
        """(..., N, L) → (..., ports, L): the base station is in the first sector."""
        if self.sectors is None:
            return E
        return (E[..., None, :] * np.eye(self.sides, 1)).reshape(*E.shape[:-2], self.ports, -1)

    def merged(self, theta: Array) -> Array:
        """Blocks of a group's size as blocks of the side `reach`."""
        return theta if self.reach <= theta.shape[-1] else from_blocks(theta)[..., None, :, :]

    def reflected(self, theta: Array, E: Array) -> Array:
        """ΘE at the ports, or with coupling ΦE. Θ's blocks may also be one whole matrix."""
        return self.reflected_at_ports(theta, self.feed(E))

    def reflected_at_ports(self, theta: Array, E: Array) -> Array:
        """The same for an E that has a row for each port."""
        if self.coupling is not None:
            theta = self.coupling.response(self.merged(theta))
        return through(theta, E)

    def channel(self, H: Array, E: Array, G: Array, theta: Array) -> Array:
        """F, for one world."""
        return effective_channel(self.spread(H), self.reflected(theta, E), G)


def through(blocks: Array, A: Array) -> Array:
    """blockdiag(blocks)·A, for any leading axes."""
    product = blocks @ A.reshape(*A.shape[:-2], -1, blocks.shape[-1], A.shape[-1])
    return product.reshape(*product.shape[:-3], -1, A.shape[-1])
