"""What a surface is made of. docs/surfaces.md has the models."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from .._numerics import check
from .impedances import ImpedancesAtCarrier, impedance_matrix, looks_like_ohms, reciprocal_and_passive

TOPOLOGIES = ("full", "tree", "band", "stem")
COMPONENTS = ("ideal", "varactor")
MOST_BITS = 8
_OF_VARACTORS = ("resistance_ohm", "capacitance_pf", "inductance_nh")


@dataclass(frozen=True, eq=False)
class Surface:
    """The hardware behind Θ. The defaults are the paper's ideal surface.

    Args:
        topology: which ports of a group are joined: `full`, `tree` (neighbours), `band` or `stem`.
        width: a band joins ports i and j if they are at most this far apart; a stem joins this many
            ports to all the others.
        component: `ideal` is any lossless susceptance; `varactor` takes the next four.
        resistance_ohm: in series with the capacitance.
        capacitance_pf: its lowest and highest value.
        inductance_nh: L1 in parallel with all the rest, and L2 in series with the capacitance.
        carrier_ghz: the frequency at which these act, and at which a Touchstone file of `coupling` is read.
        bits: each component has 2**bits values; None is continuous.
        coupling: the array's impedance matrix (N, N) in ohm, a file that holds it or the array's
            S-parameters, or `structural` for 50 Ω times the identity. The attribute is always in ohm.
        reciprocal: False lets Θ be any unitary matrix.
        open_level: one of the levels of `bits` is an open circuit, and they do not depend on the topology.
            Every surface can then be set to act as the diagonal one.
        reflect_only: the surface has no ports towards other sectors than the first. Users there get only
            a direct link.
        coupling_parameters: `z` or `s`, where `coupling` does not say whether it holds impedances in ohm
            or a scattering matrix.

    Example:
        >>> from bdris_solvers import Surface
        >>> Surface(topology="band", width=3, component="varactor").changes()
        {'topology': 'band', 'width': 3, 'component': 'varactor'}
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
    open_level: bool = False
    reflect_only: bool = False
    coupling_parameters: str | None = None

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
            reciprocal=check.switch("reciprocal", self.reciprocal),
            open_level=check.switch("open_level", self.open_level),
            reflect_only=check.switch("reflect_only", self.reflect_only),
        )
        vars(self).update(self._coupling_in_ohm())
        self._refuse_contradictions()

    def _coupling_in_ohm(self) -> dict[str, Any]:
        """`coupling_parameters` stays only where the matrix would raise the question again."""
        given = self.coupling
        if isinstance(given, str) and not Path(given).suffix and not Path(given).exists():
            check.choice("coupling", given, ["structural"])
        if given is None or (isinstance(given, str) and given == "structural"):
            if self.coupling_parameters is not None:
                raise ValueError("coupling_parameters needs a matrix or a file as coupling")
            return {}
        Z = reciprocal_and_passive(impedance_matrix(given, self.coupling_parameters, self.carrier_ghz))
        return {"coupling": Z, "coupling_parameters": None if looks_like_ohms(Z) else "z"}

    def _refuse_contradictions(self) -> None:
        if self.width is None and self.topology in ("band", "stem"):
            raise ValueError(f"a {self.topology} needs a width")
        if self.width is not None and self.topology in ("full", "tree"):
            raise ValueError(f"width is for a band or a stem: with topology {self.topology} it must be None")
        if not 0 < self.capacitance_pf[0] < self.capacitance_pf[1]:
            raise ValueError(f"capacitance_pf must be a range 0 < low < high, not {self.capacitance_pf}")
        if not self.inductance_nh[0] > 0 <= self.inductance_nh[1]:
            raise ValueError(f"inductance_nh must have L1 > 0 and L2 ≥ 0, not {self.inductance_nh}")
        if self.open_level and self.bits is None:
            raise ValueError("open_level needs bits: without them a component has every value in its range")
        changed = self.changes()
        if self.component == "ideal" and (idle := [name for name in _OF_VARACTORS if name in changed]):
            raise ValueError(f"{idle[0]} needs component='varactor'")
        if (
            self.component == "ideal"
            and "carrier_ghz" in changed
            and not isinstance(self.coupling, ImpedancesAtCarrier)
        ):
            raise ValueError("carrier_ghz needs component='varactor', or a Touchstone file as coupling")
        if not self.reciprocal and (built := [n for n in ("topology", "component", "bits") if n in changed]):
            raise ValueError(
                f"reciprocal=False cannot have {built[0]}={changed[built[0]]!r}: a circuit of two-terminal "
                "components is always reciprocal"
            )

    def _uncoupled(self) -> "Surface":
        carrier_ghz = Surface.carrier_ghz if self.component == "ideal" else self.carrier_ghz
        return replace(self, coupling=None, coupling_parameters=None, carrier_ghz=carrier_ghz)

    def changes(self) -> dict[str, Any]:
        """List what sets this surface apart from the ideal one.

        Returns:
            The arguments that differ from their defaults, by name.
        """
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
    return tuple(
        check.number(name, each, -1e12, 1e12) for each in check.quantities(name, given, (2,)).tolist()
    )
