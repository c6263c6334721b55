"""A batch of configurations (Θ, W)."""

from dataclasses import dataclass
from functools import cached_property

from bdris_solvers._link import batch_rates
from bdris_solvers._numerics import Array
from bdris_solvers._surfaces import lift

from .links import Links


@dataclass(eq=False)
class Setting:
    """ΘE, W at power 1, Θ's blocks (in the subspace `bases`, if any), and any p and λ that W came from."""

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
        return Setting(self.reflected[one], self.W[one], self.blocks[one], bases)

    def rates(self, links: Links) -> Array:
        return batch_rates(links.H, self.reflected, links.G, self.W)


def setting_of(theta: Array, W: Array, E: Array) -> Setting:
    """For a batch of Θ's blocks."""
    return Setting((theta @ E.reshape(*theta.shape[:-1], -1)).reshape(E.shape), W, theta)
