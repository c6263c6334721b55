"""Batched draws with one generator a world, so that a world's draws do not depend on its neighbours."""

import zlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array, over_batch


def uniform(rngs: Sequence[Generator], shape: tuple[int, ...]) -> Array:
    out = np.empty((len(rngs), *shape))
    for rng, row in zip(rngs, out):
        rng.random(out=row)
    return out


def complex_normal(rngs: Sequence[Generator], shape: tuple[int, ...]) -> Array:
    """CN(0, 1) entries."""
    out = np.empty((len(rngs), *shape), complex)
    over_batch(_fill_normal, (rngs, out.view(float)))
    return out


def _fill_normal(rngs: Sequence[Generator], reals: Array) -> None:
    for rng, row in zip(rngs, reals):
        rng.standard_normal(out=row)
    reals *= np.sqrt(0.5)


class Streams(Sequence[Generator]):
    """Made on first use: most tasks never draw from some streams, and making one takes as long as a step."""

    def __init__(self, seeds: Sequence[Any]) -> None:
        self._seeds = seeds

    def branch(self, name: str) -> "Streams":
        """Streams that follow from these and the `name` alone. Making them draws nothing."""
        number = zlib.crc32(name.encode())
        return Streams([(seed, number) for seed in self._seeds])

    @cached_property
    def _generators(self) -> list[Generator]:
        return [np.random.default_rng(seed) for seed in self._seeds]

    def __len__(self) -> int:
        return len(self._seeds)

    def __getitem__(self, index: Any) -> Any:
        return self._generators[index]

    def __iter__(self) -> Iterator[Generator]:
        return iter(self._generators)


def split(rngs: Sequence[Generator], count: int) -> list[Streams]:
    """`count` independent streams for each world, so that one part's draws never shift another's."""
    return list(map(Streams, zip(*(rng.integers(2**63, size=count).tolist() for rng in rngs))))
