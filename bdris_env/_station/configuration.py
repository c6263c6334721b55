"""A batch of configurations (Θ, W)."""

from dataclasses import dataclass
from functools import cached_property

from bdris_solvers._link import batch_channels
from bdris_solvers._numerics import Array
from bdris_solvers._surface_models import SurfaceModel
from bdris_solvers._surfaces import from_blocks, lift

from .hops import Hops


@dataclass(eq=False)
class Configuration:
    """What leaves the ports for E, W at power 1, Θ's blocks (in any subspace `bases`), and W's p and λ."""

    hardware: SurfaceModel
    reflected: Array
    W: Array
    blocks: Array
    bases: Array | None = None
    shares: tuple[Array, Array] | None = None

    @cached_property
    def theta(self) -> Array:
        """Θ's blocks (batch, groups, size, size), formed only when asked for."""
        return self.blocks if self.bases is None else lift(self.blocks, self.bases)

    @property
    def whole_theta(self) -> Array:
        """Θ as one matrix (batch, ports, ports)."""
        return from_blocks(self.theta)

    def of(self, worlds: list[int]) -> "Configuration":
        bases = None if self.bases is None else self.bases[worlds]
        arrays = self.reflected[worlds], self.W[worlds], self.blocks[worlds]
        return Configuration(self.hardware, *arrays, bases)

    def channels(self, hops: Hops) -> Array:
        """F, shaped (batch, L, K)."""
        return batch_channels(self.hardware.spread(hops.H), self.reflected, hops.G)
