"""A batch of configurations (Θ, W)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from bdris_solvers._hardware import Hardware
from bdris_solvers._link import batch_rates, effective_channel
from bdris_solvers._numerics import Array
from bdris_solvers._surfaces import lift

from .links import Links


@dataclass(eq=False)
class Setting:
    """What leaves the ports for E, W at power 1, Θ's blocks (in any subspace `bases`), and W's p and λ."""

    hardware: Hardware
    reflected: Array
    W: Array
    blocks: Array
    bases: Array | None = None
    shares: tuple[Array, Array] | None = None

    @cached_property
    def theta(self) -> Array:
        """Θ's blocks (batch, groups, size, size), formed only when asked for."""
        return self.blocks if self.bases is None else lift(self.blocks, self.bases)

    def of(self, world: int) -> "Setting":
        """One world's point, as a batch of one."""
        one = slice(world, world + 1)
        bases = None if self.bases is None else self.bases[one]
        return Setting(self.hardware, self.reflected[one], self.W[one], self.blocks[one], bases)

    def rates(self, links: Links) -> Array:
        return batch_rates(self.hardware.spread(links.H), self.reflected, links.G, self.W)

    def channels(self, links: Links) -> Array:
        """F, shaped (batch, L, K)."""
        return np.array(list(map(effective_channel, self.hardware.spread(links.H), self.reflected, links.G)))
