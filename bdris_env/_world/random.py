"""Batched draws with one generator a world, so that a world's draws do not depend on its neighbours."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array


def uniform(rngs: Sequence[Generator], shape: tuple[int, ...]) -> Array:
    out = np.empty((len(rngs), *shape))
    for rng, row in zip(rngs, out):
        rng.random(out=row)
    return out


def complex_normal(rngs: Sequence[Generator], shape: tuple[int, ...]) -> Array:
    """CN(0, 1) entries."""
    out = np.empty((len(rngs), *shape), complex)
    reals = out.view(float)
    for rng, row in zip(rngs, reals):
        rng.standard_normal(out=row)
    reals *= np.sqrt(0.5)
    return out


def split(rngs: Sequence[Generator], count: int) -> list[list[Generator]]:
    """`count` independent streams for each world, so that one part's draws never shift another's."""
    seeds = [rng.integers(2**63, size=count).tolist() for rng in rngs]
    return [[np.random.default_rng(seed) for seed in stream] for stream in zip(*seeds)]
