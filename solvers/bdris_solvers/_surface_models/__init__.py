"""The kinds of surface: what each stores, how that becomes Θ, and how a design is fitted to it."""

from .catalogue import hardware_of, without_flaws
from .model import SurfaceModel
