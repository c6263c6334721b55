"""What a surface is made of. docs/surfaces.md has the models."""

from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

import numpy as np

from .._numerics import check
from .coupling import checked_impedance

TOPOLOGIES = ("full", "tree", "band", "stem")
COMPONENTS = ("ideal", "varactor")
MOST_BITS = 8
_OF_VARACTORS = ("resistance_ohm", "capacitance_pf", "inductance_nh", "carrier_ghz")


@dataclass(frozen=True, eq=False)
class Surface:
    """The hardware behind Θ. The defaults are the paper's ideal surface.

    Args:
        topology: which ports of a group are joined: `full`, `tree` (neighbours), `band` or `stem`.
        width: a band joins ports i and j if |i − j| ≤ width; a stem joins its first `width` ports to all.
        component: `ideal` is any lossless susceptance; `varactor` takes the next four.
        resistance_ohm: in series with the capacitance.
        capacitance_pf: its lowest and highest value.
        inductance_nh: L1 in parallel with all the rest, and L2 in series with the capacitance.
        carrier_ghz: the frequency at which these act.
        bits: each component has 2**bits values; None is continuous.
        coupling: the array's impedance matrix in ohm, or `structural` for 50 Ω times the identity.
        reciprocal: False lets Θ be any unitary matrix.
    """

    topology: str = "full"
    width: int | None = None
    component: str = "ideal"
    resistance_ohm: float = 1.0
    capacitance_pf: tuple[float, float] = (0.35, 3.2)
    inductance_nh: tuple[float, float] = (6.0, 0.7)
    carrier_ghz: float = 2.4
    bits: int | None = None
    coupling: Any = None
    reciprocal: bool = True

    def __post_init__(self) -> None:
        check.choice("topology", self.topology, TOPOLOGIES)
        check.choice("component", self.component, COMPONENTS)
        vars(self).update(
            width=None if self.width is None else check.integer("width", self.width, 1),
            resistance_ohm=check.number("resistance_ohm", self.resistance_ohm, 0, 1e6),
            capacitance_pf=_pair("capacitance_pf", self.capacitance_pf),
            inductance_nh=_pair("inductance_nh", self.inductance_nh),
            carrier_ghz=check.number("carrier_ghz", self.carrier_ghz, 1e-3, 1e4),
            bits=None if self.bits is None else check.integer("bits", self.bits, 1, MOST_BITS),
            coupling=checked_impedance(self.coupling),
            reciprocal=check.switch("reciprocal", self.reciprocal),
        )
        self._refuse_contradictions()

    def _refuse_contradictions(self) -> None:
        if self.width is None and self.topology in ("band", "stem"):
            raise ValueError(f"a {self.topology} needs a width")
        if self.width is not None and self.topology in ("full", "tree"):
            raise ValueError(f"width is for a band or a stem: with topology {self.topology} it must be None")
        if not 0 < self.capacitance_pf[0] < self.capacitance_pf[1]:
            raise ValueError(f"capacitance_pf must be a range 0 < low < high, not {self.capacitance_pf}")
        if not self.inductance_nh[0] > 0 <= self.inductance_nh[1]:
            raise ValueError(f"inductance_nh must have L1 > 0 and L2 ≥ 0, not {self.inductance_nh}")
        changed = self.changes()
        if self.component == "ideal" and (idle := [name for name in _OF_VARACTORS if name in changed]):
            raise ValueError(f"{idle[0]} needs component='varactor'")
        if not self.reciprocal and (built := [n for n in ("topology", "component", "bits") if n in changed]):
            raise ValueError(
                f"reciprocal=False cannot have {built[0]}={changed[built[0]]!r}: a circuit of two-terminal "
                "components is always reciprocal"
            )

    def changes(self) -> dict[str, Any]:
        """The arguments that differ from the ideal surface's."""
        given = {field.name: (getattr(self, field.name), field.default) for field in fields(self)}
        return {
            name: value
            for name, (value, default) in given.items()
            if isinstance(value, np.ndarray) or value != default
        }

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        return tuple((n, v.tobytes() if isinstance(v, np.ndarray) else v) for n, v in self.changes().items())

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Surface) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __repr__(self) -> str:
        shown = (
            f"{name}=<{len(value)}×{len(value)} matrix>"
            if isinstance(value, np.ndarray)
            else f"{name}={value!r}"
            for name, value in self.changes().items()
        )
        return f"Surface({', '.join(shown)})"


def _pair(name: str, given: Any) -> tuple[float, ...]:
    return tuple(check.finite_array(name, given, float, (2,)).tolist())
