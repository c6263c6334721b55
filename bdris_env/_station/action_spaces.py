"""The kinds of action: real numbers from −1 to 1, and whole numbers that name levels or a choice."""

import numpy as np
from gymnasium.spaces import Box, Discrete, MultiDiscrete
from numpy.typing import ArrayLike

from bdris_solvers._numerics import Array, check

from .layout import clip_into


class Continuous:
    def space(self, size: int) -> Box | MultiDiscrete | Discrete:
        return Box(-1, 1, (size,), np.float32)

    def checked(self, actions: ArrayLike, shape: tuple[int, ...]) -> Array:
        """A caller's actions as floats (batch, size), within their range."""
        checked = check.number_array("the action", actions, float, shape).reshape(-1, shape[-1])
        if not clip_into(checked, checked, 1.0):
            check.finite_array("the action", actions, float)
        return checked

    def nearest(self, entries: Array) -> Array:
        """The actions of the space that are nearest to any real `entries`."""
        return np.clip(entries, -1, 1).astype(np.float32)

    def perturbed(self, actions: Array, noise: Array | float) -> Array:
        """`noise` is in units of half an entry's range."""
        return self.nearest(actions + noise)


class Levels(Continuous):
    """Each entry is one of `count` levels."""

    entry = "a level"

    def __init__(self, count: int) -> None:
        self.count = count

    def space(self, size: int) -> MultiDiscrete | Discrete:
        return MultiDiscrete(np.full(size, self.count))

    def checked(self, actions: ArrayLike, shape: tuple[int, ...]) -> Array:
        """Nothing is clipped or rounded, for a number that is no level is surely a mistake."""
        checked = check.finite_array("the action", actions, float, shape)
        if (wrong := checked[checked != self.nearest(checked)]).size:
            raise ValueError(
                f"{self.entry} is a whole number from 0 to {self.count - 1}, unlike {wrong[0]:g}"
            )
        return self._as_rows(checked)

    def _as_rows(self, actions: Array) -> Array:
        return actions.reshape(-1, actions.shape[-1])

    def nearest(self, entries: Array) -> Array:
        return np.clip(np.rint(entries), 0, self.count - 1).astype(np.int64)

    def perturbed(self, actions: Array, noise: Array | float) -> Array:
        return self.nearest(actions + noise * (self.count / 2))


class Choice(Levels):
    """The whole action is one number."""

    entry = "the action"

    def space(self, size: int) -> Discrete:
        return Discrete(self.count)

    def _as_rows(self, actions: Array) -> Array:
        return actions.reshape(-1, 1)
