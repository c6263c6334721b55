"""The parts that come with the package. They use only public names, as a part of your own does."""

from .active_surface import ActiveSurface
from .uplink import Uplink

__all__ = ["ActiveSurface", "Uplink"]
