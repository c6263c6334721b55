"""What became of an episode's packets."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array


class PacketCount:
    def __init__(self) -> None:
        self._weighted: list[tuple[Array, Array]] = []
        self._totals = dict.fromkeys(("arrived", "delivered", "lost", "delay"), 0)

    def add(self, info: Mapping[str, Array], weights: Array) -> None:
        """One step's `info`, and the weights before that step."""
        self._weighted.append((weights @ info["arrived"], weights @ info["delivered"]))
        for name in ("arrived", "delivered", "lost"):
            self._totals[name] += int(info[name].sum())
        self._totals["delay"] += int(info["delays"].sum(axis=0) @ np.arange(1, info["delays"].shape[1] + 1))

    def on_time(self) -> Array:
        """The weighted share that was delivered, spread over the steps. Without packets, none was missed."""
        arrived, delivered = np.array(self._weighted).T
        return delivered / arrived.mean() if arrived.any() else np.ones(len(arrived))

    def totals(self) -> dict[str, Any]:
        return {"packets": self._totals | {"counted": any(arrived for arrived, _ in self._weighted)}}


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
