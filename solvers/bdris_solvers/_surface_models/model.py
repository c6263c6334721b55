"""What every kind of surface must say, and the usual kind, which can take any symmetric unitary Θ.

An ideal, reciprocal problem holds every surface: it is equivalent to it, or a relaxation if the surface is
`tuned`. Sectors are its ports. Coupling changes its channels, and adds structural scattering to its direct
link.
"""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._circuits import has_room_for
from .._hardware import Hardware, through
from .._numerics import Array, check
from .._surfaces import project_stack, to_blocks

_MOST_TUNED_PORTS = 1024
# Complex products in one factorisation of the circuit, and in one pass over its levels.
_MOST_FACTOR_WORK, _MOST_SWEEP_WORK = 3e6, 5e9


@lru_cache(maxsize=4)
def _probes(length: int) -> Array:
    return np.random.default_rng(0).standard_normal((length, 4))


class SurfaceModel(Hardware):
    """Θ is a stack of blocks, one for each group.

    Attributes:
        reaches_all: any unitary Θ of its symmetry can be set.
        as_designed: such a Θ also acts as it should, for there is no coupling.
        as_in_the_paper: it is the paper's surface.
        tuned: no ideal problem is equivalent to this one, so Θ must come from the components.
        ideal_ports: how many ports the ideal problem has for each of this one's.
        keeps_channel: `from_ideal` leaves the effective channel as it was, so W still suits it.
        repair_advice: what a solver must do so that its Θ can be set.
    """

    reaches_all = keeps_channel = True
    ideal_ports = 1
    repair_advice = "end with project_symmetric_unitary(theta, group_size=problem.group_size)"

    def __init__(self, *layout: Any) -> None:
        super().__init__(*layout)
        if self.ideal_ports * self.ports > check.MAX_ELEMENTS:
            raise ValueError(
                f"with its sectors and non-reciprocity this surface is one of "
                f"{self.ideal_ports * self.ports} elements, and the limit is {check.MAX_ELEMENTS}"
            )
        self.as_designed = self.reaches_all and self.surface.coupling is None
        self.as_in_the_paper = self.as_designed and self.keeps_channel and self.sectors is None
        if not self.as_designed and self.ports > _MOST_TUNED_PORTS:
            raise ValueError(
                f"{self.surface} would take too long with {self.ports} ports: "
                f"the limit is {_MOST_TUNED_PORTS}"
            )
        self.ideal_groups = self.ports // self.reach
        self.tuned = not self.reaches_all or self.reach > self.size
        if self.tuned:
            self._refuse_impossible_tuning()

    def _refuse_impossible_tuning(self) -> None:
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

    # What it stores, and how that becomes Θ.

    @property
    def packed_length(self) -> int:
        """The reals in `packed` blocks."""
        return self.ports * (self.size + 1)

    def packed(self, blocks: Array) -> Array:
        """The entries that are free: the upper triangles."""
        return blocks[..., np.tri(self.size, dtype=bool).T]

    def unpacked(self, packed: Array) -> Array:
        blocks, upper = (
            np.empty((*packed.shape[:-1], self.size, self.size), complex),
            np.tri(self.size, dtype=bool).T,
        )
        blocks[..., upper] = blocks.mT[..., upper] = packed
        return blocks

    @property
    def num_components(self) -> int | None:
        return self.circuit.count

    def components(self, blocks: Array, angles: Array | None = None) -> Array:
        """In siemens or pF. Pass the `angles` that the blocks came from, if they are known."""
        return self.circuit.component.values(self.circuit.angles_of(blocks) if angles is None else angles)

    def from_components(self, given: ArrayLike) -> Array:
        values = check.finite_array("components", given, float, (self.circuit.count,))
        if not self.circuit.component.ideal and values.min() <= 0:
            raise ValueError(f"a capacitance must be positive, not {values.min():g} pF")
        return self.circuit.theta(self.circuit.component.angles(values))

    # Whether a Θ can be set, and what is set instead.

    def fault(self, theta: Array, tolerance: float) -> str | None:
        """Which constraint a whole Θ breaks by more than `tolerance`, if any."""
        group = np.arange(len(theta)) // self.size
        errors = {"zero outside its groups": np.abs(theta[group[:, None] != group]).max(initial=0)}
        errors |= self._errors(theta)
        return next(
            (f"not {name} (by {size:.2g})" for name, size in errors.items() if size > tolerance), None
        )

    def _errors(self, theta: Array) -> dict[str, float]:
        # A few random vectors show a lack of unitarity at the cost N², not N³.
        probes = _probes(len(theta))
        unitary = np.abs(theta.conj().T @ (theta @ probes) - probes).max() / np.abs(probes).max()
        return {"symmetric": np.abs(theta - theta.T).max(), "unitary": unitary}

    def nearest(self, Z: Array, held: Array) -> Array:
        """Blocks that can be set, near the blocks Z of a batch. Ties go to those `held`."""
        return project_stack(Z, held)

    def nearest_design(self, theta: Array) -> Array:
        """The blocks that the surface could take without its flaws, near a whole Θ."""
        return project_stack(to_blocks(theta, self.size), np.eye(self.size))

    def repaired(self, theta: Array, faulty: bool, held: Callable[[], Array], incident: Array) -> Array:
        """The blocks, as a batch of one, to set for a caller's whole Θ and the beams `incident` on it.

        The `held` blocks take time to form, and only a tie needs them.
        """
        blocks = to_blocks(theta, self.size)[None]
        if faulty or not self.as_in_the_paper:
            blocks = self.nearest(blocks, held())
        return (blocks + blocks.mT) / 2

    def fitted_angles(self, design: Array, incident: Array, any_phase: bool) -> Array:
        """Of the components that reflect the beams `incident` (N, K) most nearly like the `design`."""
        return self.circuit.angles_of(design)

    # The ideal problem that holds it.

    def acts_as_ideal(self, streams: int) -> bool:
        # A sector's ports carry only its own beams, so with sectors it takes more width to be sure.
        return not self.tuned or has_room_for(self, streams * self.sides)

    def ideal_channels(self, H: Array, E: Array, G: Array) -> tuple[Array, Array, Array]:
        """For any leading axes."""
        H, E = self.spread(H), self.feed(E)
        if self.coupling is not None:
            H, E = through(self.coupling.inverse_root, H), through(self.coupling.inverse_root, E)
            G = G - E.conj().mT @ H
        return H, E, G

    def from_ideal(self, theta: Array) -> Array:
        """The load's blocks, of the side `reach`, from the ideal problem's."""
        return theta if self.coupling is None else self.coupling.from_ideal(theta)

    def to_ideal(self, theta: Array) -> Array:
        """The ideal problem's blocks, from those of the groups."""
        return theta if self.coupling is None else self.coupling.to_ideal(self.merged(theta))
