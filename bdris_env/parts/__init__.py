"""The parts that come with the package. They use only public names, so each can be copied and changed."""

from .active_surface import ActiveSurface
from .uplink import Uplink

__all__ = ["ActiveSurface", "Uplink"]
