"""The rule `alone`: each surface decides from its own channels, and the base station then precodes."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array

from .._arguments import Arguments, link_as_given
from .._station import Builder, Configuration, Hops, Knowledge, PrecoderSolver
from .rules import Parameter, Rule

# docs/worlds.md has the command that tuned it.
_PARAMETERS = {"trust": Parameter(1.0, (1e-3, 1000), (0.1, 5))}
_solver_for = lru_cache(maxsize=2)(PrecoderSolver)


def _obstacle(config: Arguments) -> str | None:
    if config.num_surfaces == 1:
        return "it needs several surfaces, as in BDRIS-Multi-v0"
    if link := link_as_given(config):
        return f"its short run knows only single-antenna users under SDMA, so it cannot have {link}"
    return None


def _decided(
    builder: Builder, theta: Array, W: Array, hops: Hops, weights: Array, parameters: Mapping[str, Any]
) -> Configuration:
    """Surfaces that each solved their own problem would add out of phase, so they share a convention.

    Each expects the others to play the zero action, which makes F^H a multiple of that action's C. It takes
    them for a direct link of that form, `trust` times as strong as its own zero action would make each.
    """
    one, surfaces, apart = builder.of_one_surface, builder.config.num_surfaces, builder.apart(hops)
    assert one is not None
    C = builder.first_steering(hops.G).repeat(surfaces, axis=0)
    own = one.steered(apart, C).channels(apart)
    strengths = np.abs(np.trace(C @ own, axis1=1, axis2=2))[:, None, None] / min(own.shape[1:])
    others = np.ascontiguousarray(parameters["trust"] * (surfaces - 1) * strengths * C.conj().mT)
    joined = builder.joined(one.short_run(apart._replace(G=others), weights.repeat(surfaces, axis=0)))
    known = Knowledge(hops.H[:, None], hops.E, hops.G[:, None])
    joined.W = _solver_for(builder).precoders(joined.channels(hops), known, weights)
    return joined


ALONE = Rule(parameters=_PARAMETERS, step=_decided, obstacle=_obstacle)
