"""Which model a `Surface` has."""

from functools import lru_cache

from .._hardware import Hardware, Surface
from .limited_circuit import LimitedCircuit
from .model import SurfaceModel
from .non_reciprocal import NonReciprocalSurface


@lru_cache(maxsize=16)
def hardware_of(
    surface: Surface, cells: int, group_size: int | None, sectors: tuple[int, ...] | None
) -> SurfaceModel:
    layout = surface, cells, group_size, sectors
    if not surface.reciprocal:
        return NonReciprocalSurface(*layout)
    circuit = Hardware(*layout).circuit
    return SurfaceModel(*layout) if circuit.full and circuit.component.periodic else LimitedCircuit(*layout)


def without_flaws(hardware: SurfaceModel) -> SurfaceModel:
    """The ideal surface with the same symmetry, groups and sectors."""
    ideal = Surface(reciprocal=hardware.surface.reciprocal, reflect_only=hardware.surface.reflect_only)
    return hardware_of(ideal, hardware.cells, hardware.size // hardware.sides, hardware.sectors)
