"""The parts of an action that move the channels for which a configuration is made: taps and probing."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

from .._arguments import Config
from .knowledge import Knowledge
from .links import Links
from .probing import probed

TAP_RANGE = 3.0


def aim_sizes(config: Config) -> dict[str, int]:
    return {
        "taps": config.num_users * (config.csi_history - 1),
        "probing": config.num_users * config.tracking,
    }


def within_tap_range(taps: Array) -> Array:
    """Scale each user's taps (the last axis) down to what an action can hold."""
    return taps * (TAP_RANGE / np.abs(taps).max(axis=-1, keepdims=True, initial=TAP_RANGE))


def aimed_links(actions: Array, parts: Mapping[str, slice], known: Knowledge) -> Links:
    if "probing" in parts:
        # With a sign, noise in training would probe for an agent whose mean action never does.
        return probed(known, np.maximum(actions[:, parts["probing"]], 0))
    if "taps" in parts:
        taps = actions[:, parts["taps"]].reshape(len(actions), known.H.shape[-1], -1)
        return known.extrapolated(TAP_RANGE * taps)
    return known.newest()


class Aim(NamedTuple):
    """One world's `taps` (K, history − 1) or `probing` (K)."""

    taps: Array | None = None
    probing: Array | None = None

    def links(self, known: Knowledge) -> Links:
        if self.probing is not None:
            return probed(known, self.probing[None])
        return known.newest() if self.taps is None else known.extrapolated(self.taps[None])

    def entries(self) -> Array:
        """As they stand at the end of an action."""
        if self.probing is not None:
            return self.probing
        return np.empty(0) if self.taps is None else self.taps.ravel() / TAP_RANGE
