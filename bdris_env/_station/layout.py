"""Flat vectors made of named slices."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from bdris_solvers._numerics import Array, kernel


def layout(sizes: Mapping[str, int]) -> dict[str, slice]:
    """Consecutive slices for the sizes that are not empty."""
    return {
        name: slice(end - size, end)
        for (name, size), end in zip(sizes.items(), accumulate(sizes.values()))
        if size
    }


def length(slices: Mapping[str, slice]) -> int:
    return max((entries.stop for entries in slices.values()), default=0)


def flatten(array: Array) -> Array:
    """(batch, ...) → (batch, reals), with real and imaginary parts interleaved."""
    if array.ndim == 2 and array.dtype.kind == "f":
        return array
    return np.ascontiguousarray(array).view(float).reshape(len(array), -1)


@kernel
def clip_into(out: Array, vectors: Array, bound: float) -> bool:
    """Write a batch of `vectors`, cut to ±bound, and say whether all their entries were finite."""
    finite = True
    for b in range(len(vectors)):
        for i in range(vectors.shape[1]):
            entry = vectors[b, i]
            finite &= abs(entry) < np.inf
            out[b, i] = bound if entry > bound else -bound if entry < -bound else entry
    return finite


def complex_part(vectors: Array, part: slice, *shape: int) -> Array:
    return np.ascontiguousarray(vectors[:, part]).view(complex).reshape(len(vectors), *shape)


def offsets_for(matrices: Array, origins: Array, reaches: Array) -> Array:
    """Entries from −1 to 1, such that origin + reach·entries is a positive multiple of each matrix.

    That multiple has the size of the origin, if the entries can reach it.
    """
    largest, start = np.abs(matrices).max(axis=(1, 2))[:, None], flatten(origins)
    entries = flatten(matrices) / np.where(largest > 0, largest, 1)
    room = (reaches[:, None] + np.sign(entries) * start) / np.maximum(np.abs(entries), 1e-100)
    equal_size = np.linalg.norm(start, axis=1) / np.maximum(np.linalg.norm(entries, axis=1), 1e-100)
    scales = np.minimum(equal_size, room.min(axis=1))[:, None]
    return (largest > 0) * (scales * entries - start) / reaches[:, None]
