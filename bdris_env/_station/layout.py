"""Flat vectors made of named parts."""

from collections.abc import Mapping
from itertools import accumulate

import numpy as np

from bdris_solvers._hardware import Hardware
from bdris_solvers._numerics import Array, kernel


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


def packed_length(hardware: Hardware) -> int:
    """The reals in Θ's blocks; of symmetric ones only the upper triangles count."""
    return hardware.ports * (hardware.size + 1 if hardware.reciprocal else 2 * hardware.size)


def packed_blocks(blocks: Array, hardware: Hardware) -> Array:
    if not hardware.reciprocal:
        return blocks.reshape(*blocks.shape[:-2], -1)
    return blocks[..., np.tri(hardware.size, dtype=bool).T]


def unpacked_blocks(packed: Array, hardware: Hardware) -> Array:
    shape = (*packed.shape[:-1], hardware.size, hardware.size)
    if not hardware.reciprocal:
        return packed.reshape(shape)
    blocks, upper = np.empty(shape, complex), np.tri(hardware.size, dtype=bool).T
    blocks[..., upper] = blocks.mT[..., upper] = packed
    return blocks
