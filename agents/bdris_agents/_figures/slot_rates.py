"""The distribution of the users' rates in single slots, as a figure and as data."""

from collections.abc import Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from .exports import write_csv
from .style import COLOURS, column_figure, dashes_of, legend_above


def write_slot_rates(folder: Path, rows: Sequence[Mapping[str, Any]]) -> None:
    """From a benchmark's rows: rates.csv, and its cumulative distributions in rates.pdf and rates.png."""
    rates = {row["policy"]: row["slot_rate_percentiles"] for row in rows}
    table = [(name, percent, rate) for name, own in rates.items() for percent, rate in enumerate(own)]
    write_csv(folder / "rates.csv", ["policy", "percentile", "rate_bps_hz"], table, quoted=True)
    with column_figure([folder / "rates.pdf", folder / "rates.png"]) as (figure, axes):
        lines = []
        for place, (own, colour) in enumerate(zip(rates.values(), cycle(COLOURS))):
            shares = np.linspace(0, 1, len(own))
            lines += axes.plot(own, shares, color=colour, linestyle=dashes_of(place), linewidth=1)
        axes.set(
            xlabel="a user's rate in one slot (bit/s/Hz)", ylabel="share with at most this rate", ylim=(0, 1)
        )
        legend_above(figure, lines, list(rates))
