"""Energy efficiency, and the model of the power that is drawn."""

import operator
from typing import Any, NamedTuple

import numpy as np

from .._numerics import check
from .._surface_models import SurfaceModel
from .objective import Objective, WeightedSumRate

_MW_PER_WATT = 1000.0


class EnergyEfficiency(WeightedSumRate):
    name, title, label = "energy-efficiency", "efficiency", "energy efficiency (bit/J/Hz)"
    chooses_power = True

    def value(self, weights: Any, rates: Any, drawn_mw: Any, xp: Any = np) -> Any:
        return _MW_PER_WATT * super().value(weights, rates, drawn_mw, xp) / drawn_mw


class PowerModel(NamedTuple):
    """The defaults are those of a small, frugal cell."""

    amplifier_efficiency: float = 0.4
    static_power_mw: float = 30.0
    component_power_mw: float = 0.25

    @classmethod
    def checked(cls, objective: Objective, *given: Any) -> "PowerModel":
        if all(map(operator.is_, given, _DEFAULT_POWER_MODEL)):  # `solve` checks each problem again
            return _DEFAULT_POWER_MODEL
        limits = ((1e-6, 1.0), (0.0, 1e12), (0.0, 1e12))
        model = cls(
            *(check.number(name, value, *ends) for name, value, ends in zip(cls._fields, given, limits))
        )
        for name, value, default in zip(cls._fields, model, _DEFAULT_POWER_MODEL):
            if value != default and not objective.chooses_power:
                raise ValueError(f"{name} needs objective={EnergyEfficiency.name!r}")
        if not model.static_power_mw + model.component_power_mw:
            raise ValueError(
                "static_power_mw and component_power_mw cannot both be 0: the efficiency would be highest "
                "when nothing is sent"
            )
        return model

    def idle_mw(self, hardware: SurfaceModel) -> float:
        """A non-reciprocal surface counts a component for each entry of Θ's blocks."""
        components = hardware.num_components or hardware.ports * hardware.size
        return self.static_power_mw + self.component_power_mw * components

    def drawn_mw(self, hardware: SurfaceModel, sent_mw: Any) -> Any:
        return sent_mw / self.amplifier_efficiency + self.idle_mw(hardware)


_DEFAULT_POWER_MODEL = PowerModel()
