"""What a configuration is worth: the objective's value, and by how much it misses the minimum rates."""

from typing import Any, NamedTuple

import numpy as np

from .._hardware import Hardware
from .._numerics import Array, check

OBJECTIVES = ("wsr", "max-min", "energy-efficiency")
MW_PER_WATT = 1000.0


class PowerModel(NamedTuple):
    """The defaults are those of a small, frugal cell."""

    amplifier_efficiency: float = 0.4
    static_power_mw: float = 30.0
    component_power_mw: float = 0.25

    @classmethod
    def checked(cls, objective: str, *given: Any) -> "PowerModel":
        check.choice("objective", objective, OBJECTIVES)
        limits = ((1e-6, 1.0), (0.0, 1e12), (0.0, 1e12))
        model = cls(
            *(check.number(name, value, *ends) for name, value, ends in zip(cls._fields, given, limits))
        )
        for name, value, default in zip(cls._fields, model, cls()):
            if value != default and objective != "energy-efficiency":
                raise ValueError(f"{name} needs objective='energy-efficiency'")
        if not model.static_power_mw + model.component_power_mw:
            raise ValueError(
                "static_power_mw and component_power_mw cannot both be 0: the efficiency would be highest "
                "when nothing is sent"
            )
        return model

    def idle_mw(self, hardware: Hardware) -> float:
        """A non-reciprocal surface counts a component for each entry of Θ's blocks."""
        components = hardware.num_components or hardware.ports * hardware.size
        return self.static_power_mw + self.component_power_mw * components

    def drawn_mw(self, hardware: Hardware, sent_mw: Any) -> Any:
        return sent_mw / self.amplifier_efficiency + self.idle_mw(hardware)


def checked_floors(given: Any, num_users: int) -> Array | None:
    if given is None:
        return None
    floors = check.per_user("min_rate_bps_hz", given, num_users)
    if floors.min() < 0:
        raise ValueError(f"min_rate_bps_hz must not be negative, unlike {floors.min():g}")
    return floors


def objective_value(objective: str, weights: Array, rates: Array, drawn_mw: Any) -> Array:
    """Over any leading axes. A user without weight is no part of the lowest rate."""
    if objective == "max-min":
        return np.where(weights > 0, weights * rates, np.inf).min(axis=-1, initial=1e300) * weights.any(
            axis=-1
        )
    wsr = np.vecdot(weights, rates)
    return wsr if objective == "wsr" else MW_PER_WATT * wsr / drawn_mw


def shortfall(floors: Array | None, rates: Array) -> Array:
    """The rate that is missing, summed over the users."""
    return np.maximum((0 if floors is None else floors) - rates, 0).sum(axis=-1)
