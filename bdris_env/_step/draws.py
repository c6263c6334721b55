"""Where the numbers of `slot.normal` come from."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array

# A part's name, whether its `observe` asks, and how many times the method has asked before.
Asker = tuple[str, bool, int]


class Draws(Protocol):
    def normal(self, asker: Asker, shape: tuple[int, ...]) -> Any:
        """Standard normal draws. `shape` begins with the batch."""


class HiddenDraws:
    """The true draws. They last for a slot, so that a method gives the same result each time it is called."""

    def __init__(self, rngs_by_part: Mapping[str, Sequence[Generator]]) -> None:
        self._rngs_by_part = rngs_by_part
        self._of_this_slot: dict[tuple[Asker, tuple[int, ...]], Array] = {}

    def normal(self, asker: Asker, shape: tuple[int, ...]) -> Array:
        if (asker, shape) not in self._of_this_slot:
            rngs = self._rngs_by_part[asker[0]]
            self._of_this_slot[asker, shape] = np.array([rng.standard_normal(shape[1:]) for rng in rngs])
        return self._of_this_slot[asker, shape].copy()

    def forget(self) -> None:
        self._of_this_slot.clear()


class MeanDraws:
    """Zeros, for the base station's own estimate of what an action would give."""

    def normal(self, asker: Asker, shape: tuple[int, ...]) -> Array:
        return np.zeros(shape)
