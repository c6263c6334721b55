"""What every method on the ideal surface receives and returns."""

from typing import NamedTuple

from .._link import channel_through
from .._numerics import Array


class ReducedProblem(NamedTuple):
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
