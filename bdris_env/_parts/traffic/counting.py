"""What became of an episode's packets."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array


def count_packets(infos: Sequence[Mapping[str, Any]], weights: Array) -> tuple[Array, dict[str, int]]:
    """The weighted share that was delivered, spread over the steps, and the totals without weights."""
    counts = {
        name: np.array([info[name] for info in infos]) for name in ("arrived", "delivered", "lost", "delays")
    }
    arrived, delivered = (np.vecdot(weights, counts[name]) for name in ("arrived", "delivered"))
    delays = counts.pop("delays").sum(axis=(0, 1))
    totals = {name: int(each.sum()) for name, each in counts.items()}
    totals |= {"delay": int(delays @ np.arange(1, len(delays) + 1)), "counted": bool(arrived.any())}
    # Without packets, none was missed.
    return delivered / arrived.mean() if arrived.any() else np.ones(len(arrived)), totals


def packet_figures(totals: Sequence[Mapping[str, int]]) -> dict[str, float | None]:
    """Over the packets of all episodes, without weights."""
    arrived, delivered, lost, delay, counted = (
        sum(each[name] for each in totals) for name in ("arrived", "delivered", "lost", "delay", "counted")
    )
    if counted < len(totals):
        warnings.warn(
            "episodes without packets count as wholly on time: raise episode_length or arrival_rate",
            stacklevel=1,
        )
    return {
        "lost_share": lost / arrived if arrived else None,
        "delay_slots_mean": delay / delivered if delivered else None,
    }
