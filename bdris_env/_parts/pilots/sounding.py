"""What the pilots measure. These functions serve arrays and tensors alike, at power 1 and noise 1."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from bdris_solvers._hardware import through
from bdris_solvers._link import effective_channels
from bdris_solvers._numerics import Array
from bdris_solvers._surfaces import unitary_part

# An action's entries are added to this share of the fixed pattern, which leaves them room to say any other.
FIXED_SHARE = 0.5


class Sounded(NamedTuple):
    """All that a batch of base stations knows of its channels in a slot.

    It has `heard` (batch, T, L, K) through the `patterns` (batch, T, groups, size, size). With beam sounding,
    `beam_heard` (batch, L, K) came through `beam_pattern` in the slot before; both are zero after a reset.
    """

    patterns: Array
    heard: Array
    beam_pattern: Array
    beam_heard: Array

    def scaled(self, factors: Array) -> "Sounded":
        """The pilots have a power of their own, which an action does not change."""
        return self

    def of(self, worlds: list[int]) -> "Sounded":
        return Sounded(*(array[worlds] for array in self))


@lru_cache(maxsize=8)
def random_patterns(count: int, groups: int, size: int, seed: int = 0) -> Array:
    """Blocks (count, groups, size, size), uniform among the symmetric unitary ones. More begin the same."""
    rng = np.random.default_rng([seed, groups, size])
    unitary = unitary_part(rng.standard_normal((count, groups, size, 2 * size)).view(complex))
    patterns = unitary @ unitary.mT
    patterns.setflags(write=False)
    return patterns


def reflections(patterns: Any, E: Any) -> Any:
    """Θ_t E (batch, T, N, L), for `patterns` (batch, T, groups, size, size)."""
    if patterns.shape[-1] == 1:  # a product of 1 × 1 matrices is slow
        return patterns[..., 0] * E[:, None]
    return through(patterns, E[:, None])


def measured(reflected: Any, H: Any, G: Any, noise: Any) -> Any:
    """The noisy F (batch, T, L, K) behind each of the `reflections`."""
    return effective_channels(H[:, None], reflected, G[:, None]) + noise


def beam_factor(noise_power: float) -> float:
    """Beams for a measured F must allow for its error, which acts on them as that much more noise."""
    return (1 + noise_power) ** -0.5
