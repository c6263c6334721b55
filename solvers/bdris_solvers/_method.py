"""What every method receives and returns."""

from typing import NamedTuple

from ._rates import channel_through
from ._runtime import Array


class Task(NamedTuple):
    """A problem at power 1 and noise 1, in its subspace, and a feasible start (`theta` as blocks)."""

    H: Array
    E: Array
    G: Array
    weights: Array
    theta: Array
    W: Array

    def channel(self, theta: Array) -> Array:
        return channel_through(self.H, self.E, self.G, theta)


class Outcome(NamedTuple):
    theta: Array
    W: Array
    history: list[float]
    converged: bool
