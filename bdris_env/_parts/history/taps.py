"""Taps (K, history − 1) extrapolate the estimates. They add Σ_i taps[k, i]·(estimate i − estimate i+1)."""

import numpy as np
from numpy.typing import ArrayLike

from bdris_solvers._numerics import Array, check

from ..._station import Aiming, Hops, Knowledge
from .arguments import HistoryArguments

TAP_RANGE = 3.0


def within_tap_range(taps: Array) -> Array:
    """Scale each user's taps (the last axis) down to what an action can hold."""
    return taps * (TAP_RANGE / np.abs(taps).max(axis=-1, keepdims=True, initial=TAP_RANGE))


def nearest_taps(past: Array, H: Array) -> Array:
    """The taps that bring the estimates `past` (history, N, K) nearest to H."""
    differences = np.ascontiguousarray((past[:-1] - past[1:]).transpose(2, 0, 1)).view(float)
    missing = np.ascontiguousarray((H - past[0]).T).view(float)
    return within_tap_range((missing[:, None] @ np.linalg.pinv(differences))[:, 0])


def checked_taps(config: HistoryArguments, given: ArrayLike) -> Array | None:
    """None where there is no history, and so no tap."""
    taps = check.finite_array("taps", given, float, (config.channel_sizes[2], config.csi_history - 1))
    if np.abs(taps).max(initial=0) > TAP_RANGE * (1 + 1e-9):
        raise ValueError(f"an action holds taps from {-TAP_RANGE:g} to {TAP_RANGE:g}")
    return taps if taps.size else None


class Taps(Aiming):
    name = "taps"

    def __init__(self, config: HistoryArguments) -> None:
        self.users, self.size = config.channel_sizes[2], config.channel_sizes[2] * (config.csi_history - 1)

    def from_entries(self, entries: Array) -> Array:
        return TAP_RANGE * entries.reshape(len(entries), self.users, -1)

    def to_entries(self, aims: Array) -> Array:
        return aims.reshape(len(aims), -1) / TAP_RANGE

    def moved(self, known: Knowledge, aims: Array) -> Hops:
        weights = aims.mT[:, :, None, :]
        H, G = (
            past[:, 0] + (weights * (past[:, :-1] - past[:, 1:])).sum(axis=1) for past in (known.H, known.G)
        )
        return Hops(np.ascontiguousarray(H), known.E, np.ascontiguousarray(G))
