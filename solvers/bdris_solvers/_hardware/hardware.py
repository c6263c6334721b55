"""A `Surface` laid over the elements, their groups and the users' sectors.

A cell has a port for each sector, and ports are numbered cell by cell. Θ is a stack of blocks over ports.
"""

from dataclasses import replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._link import effective_channel
from .._numerics import Array, check
from .._surfaces import from_blocks, to_blocks
from .circuit import Circuit
from .coupling import Coupling
from .surface import Surface

MOST_SECTORS = 16
_MOST_TUNED_PORTS = 1024
# Complex products in one factorisation of the circuit, and in one pass over its levels.
_MOST_FACTOR_WORK, _MOST_SWEEP_WORK = 3e6, 5e9


def checked_sectors(given: Any, num_users: int) -> tuple[int, ...] | None:
    """None where every user is before the surface."""
    if given is None:
        return None
    if np.shape(given) != (num_users,):
        raise ValueError(f"sectors must have one number for each of {num_users} users, not {given!r}")
    sectors = tuple(check.integer("a user's sector", each, 0, MOST_SECTORS - 1) for each in given)
    return sectors if any(sectors) else None


@lru_cache(maxsize=4)
def _probes(length: int) -> Array:
    return np.random.default_rng(0).standard_normal((length, 4))


class Hardware:
    """`plain` is the paper's surface. `tuned` says that no ideal problem is equivalent to this one, so that
    Θ must come from its components. `as_designed` says that any ideal Θ can be set, and acts as it should.
    """

    def __init__(
        self, surface: Surface, cells: int, group_size: int | None, sectors: tuple[int, ...] | None
    ) -> None:
        self.surface, self.cells, self.sectors = surface, cells, sectors
        self.sides = 1 + max(sectors or (0,))
        self.ports, self.size = cells * self.sides, (group_size or cells) * self.sides
        self.groups, self.reciprocal = self.ports // self.size, surface.reciprocal
        if (ideal_ports := self.ports * (2 - self.reciprocal)) > check.MAX_ELEMENTS:
            raise ValueError(
                f"with its sectors and non-reciprocity this surface is one of {ideal_ports} elements, and "
                f"the limit is {check.MAX_ELEMENTS}"
            )
        self.circuit = circuit = Circuit(surface, self.groups, self.size)
        self.reaches_all = circuit.full and circuit.component.periodic
        self.as_designed = self.reaches_all and surface.coupling is None
        self.plain = self.as_designed and self.reciprocal and sectors is None
        if not self.as_designed and self.ports > _MOST_TUNED_PORTS:
            raise ValueError(
                f"{surface} would take too long with {self.ports} ports: the limit is {_MOST_TUNED_PORTS}"
            )
        self.coupling = (
            None if surface.coupling is None else Coupling(surface.coupling, cells, self.sides, self.size)
        )
        # The side of the blocks of ports that act on each other.
        self.reach = self.size if self.coupling is None else self.coupling.z.shape[-1]
        self.tuned = not self.reaches_all or self.reach > self.size
        if self.tuned:
            self._refuse_impossible_tuning()

    def _refuse_impossible_tuning(self) -> None:
        if not self.reciprocal:
            raise ValueError(
                "reciprocal=False cannot have groups that couple with each other: only a search in the "
                "components solves those, and a non-reciprocal surface has none"
            )
        mutual = self.coupling is not None and np.count_nonzero(self.coupling.z) > self.ports
        width = self.reach if mutual else self.circuit.width
        if self.ports * width**2 * (1 - 2 / 3 * width / self.reach) / 2 > _MOST_FACTOR_WORK:
            raise ValueError(
                f"{self.surface} would take too long with {self.ports} ports, each joined or coupled to "
                f"{width}: use fewer elements, smaller groups or a narrow band without mutual coupling"
            )
        if self.surface.bits and self.circuit.count * self.reach * self.ports > _MOST_SWEEP_WORK:
            raise ValueError(
                f"searching the levels of {self.circuit.count} components on {self.ports} ports would take "
                "too long: use fewer elements, smaller groups or a narrower band"
            )

    @property
    def num_components(self) -> int | None:
        return self.circuit.count if self.reciprocal else None

    @cached_property
    def _to_users(self) -> Array:
        return np.arange(self.sides)[:, None] == self.sectors

    def spread(self, H: Array) -> Array:
        """(..., N, K) → (..., ports, K): each user hears the ports of its own sector."""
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
        if self.coupling is not None:
            theta = self.coupling.response(self.merged(theta))
        return through(theta, self.feed(E))

    def channel(self, H: Array, E: Array, G: Array, theta: Array) -> Array:
        """F, for one world."""
        return effective_channel(self.spread(H), self.reflected(theta, E), G)

    def fault(self, theta: Array, tolerance: float) -> str | None:
        """Which constraint a whole Θ breaks by more than `tolerance`, if any."""
        group = np.arange(len(theta)) // self.size
        errors = {"zero outside its groups": np.abs(theta[group[:, None] != group]).max(initial=0)}
        if self.reciprocal:
            errors["symmetric"] = np.abs(theta - theta.T).max()
        if self.reaches_all:
            # A few random vectors show a lack of unitarity at the cost N², not N³.
            probes = _probes(len(theta))
            errors["unitary"] = (
                np.abs(theta.conj().T @ (theta @ probes) - probes).max() / np.abs(probes).max()
            )
        else:
            blocks = to_blocks(theta, self.size)
            rebuilt = self.circuit.theta(self.circuit.angles_of(blocks))
            errors["one that the components can make"] = np.abs(rebuilt - blocks).max()
        return next(
            (f"not {name} (by {size:.2g})" for name, size in errors.items() if size > tolerance), None
        )

    def uncoupled(self) -> "Hardware":
        if self.coupling is None:
            return self
        return hardware_of(
            replace(self.surface, coupling=None), self.cells, self.size // self.sides, self.sectors
        )

    def without_flaws(self) -> "Hardware":
        """The ideal surface with the same groups and sectors."""
        ideal = Surface(reciprocal=self.reciprocal)
        return hardware_of(ideal, self.cells, self.size // self.sides, self.sectors)


hardware_of = lru_cache(maxsize=16)(Hardware)


def through(blocks: Array, A: Array) -> Array:
    """blockdiag(blocks)·A, for any leading axes."""
    product = blocks @ A.reshape(*A.shape[:-2], -1, blocks.shape[-1], A.shape[-1])
    return product.reshape(*product.shape[:-3], -1, A.shape[-1])
