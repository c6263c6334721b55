"""The measurements that turn true channels into knowledge: the only way from the one to the other."""

from collections.abc import Mapping, Sequence

from numpy.random import Generator

from bdris_solvers._numerics import Array

from .._station import Configuration, Hops, Knowledge, KnownOutright


class Estimator:
    """Knows the present channels exactly. A part of a task may bring one that knows less."""

    def reset(self, rngs: Sequence[Generator]) -> None:
        self.rngs = rngs

    def measure(self, truth: Hops) -> None:
        """Enter the slot of `truth`."""
        self._newest = truth

    def known(self) -> Knowledge:
        return KnownOutright.of_hops(self._newest)

    def sound(self, configuration: Configuration, truth: Hops, entries: Mapping[str, Array]) -> Configuration:
        """What is sent, after any pilots through the chosen Θ. `entries` are the parts' own in the action."""
        return configuration
