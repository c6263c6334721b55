"""Flat vectors made of named parts."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from bdris_solvers._numerics import Array


def layout(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Consecutive slices for the parts that are not empty."""
    return {
        name: slice(end - size, end)
        for (name, size), end in zip(sizes.items(), accumulate(sizes.values()))
        if size
    }


def length(parts: Mapping[str, slice]) -> int:
    return max(part.stop for part in parts.values())


def flatten(array: Array) -> Array:
    """(batch, ...) → (batch, reals), with real and imaginary parts interleaved."""
    return np.ascontiguousarray(array).view(float).reshape(len(array), -1)


def complex_part(vectors: Array, part: slice, *shape: int) -> Array:
    return np.ascontiguousarray(vectors[:, part]).view(complex).reshape(len(vectors), *shape)


def triangle_length(groups: int, size: int) -> int:
    """The reals in the upper triangles of Θ's blocks."""
    return groups * size * (size + 1)


def upper_triangles(blocks: Array) -> Array:
    return blocks[..., np.tri(blocks.shape[-1], dtype=bool).T]


def symmetric_blocks(triangles: Array, size: int) -> Array:
    blocks = np.empty((*triangles.shape[:-1], size, size), complex)
    upper = np.tri(size, dtype=bool).T
    blocks[..., upper] = blocks.mT[..., upper] = triangles
    return blocks
