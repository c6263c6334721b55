"""Curves with intervals over one argument: what a study yields, and its figure for a journal's column."""

import re
from collections.abc import Sequence
from itertools import cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from bdris_solvers._numerics import Array

from .style import COLOURS, MARKERS, column_figure, dashes_of, legend_above

_UNITS = {
    "bps_hz": "bit/s/Hz", "dbm": "dBm", "db": "dB", "mps": "m/s", "ghz": "GHz", "ms": "ms", "m": "m",
    "ohm": "Ω", "pf": "pF", "nh": "nH", "mw": "mW", "slots": "slots", "wavelengths": "wavelengths",
}  # fmt: skip
_WORDS = {
    "tx_power": "transmit power",
    "noise": "noise power",
    "num_elements": "elements N",
    "num_antennas": "antennas L",
    "num_users": "users K",
    "arrival_rate": "arrival rate (packets a slot)",
    "packet_size": "packet size (bit/s/Hz × slots)",
    "episode_length": "episode length (slots)",
    "min_rate": "minimum rate",
    "num_eavesdroppers": "eavesdroppers",
    "num_targets": "targets",
    "min_target_power": "minimum power at a target",
    "rician_factor": "Rician factor",
}
_MEANINGS_OF_NONE = {"group_size": "full", "bits": "continuous"}


class Curves(NamedTuple):
    """`means` and `halves` of intervals are (policies, values, other values), and NaN where there is none.

    `missed` has the same shape, and the share of the slots that miss a minimum rate.
    """

    label: str
    policies: Sequence[str]
    argument: str
    values: Sequence[Any]
    means: Array
    halves: Array
    other: str | None = None
    other_values: Sequence[Any] = (None,)
    missed: Array | None = None

    def marked(self) -> Array:
        """Which points must not pass for ordinary ones."""
        return np.zeros(self.means.shape, bool) if self.missed is None else self.missed > 0

    def series(self) -> list[tuple[int, int, str]]:
        """The place of each curve's policy and other value, and its name."""
        return [
            (i, j, policy if self.other is None else f"{policy}, {setting(self.other, value)}")
            for i, policy in enumerate(self.policies)
            for j, value in enumerate(self.other_values)
        ]


def _words_and_unit(argument: str) -> tuple[str, str]:
    match = re.fullmatch(rf"(.+?)(?:_({'|'.join(_UNITS)}))?", argument.rpartition(".")[2])
    assert match is not None
    return _WORDS.get(match[1], match[1].replace("_", " ").replace("csi", "CSI")), _UNITS.get(match[2], "")


def axis_label(argument: str) -> str:
    words, unit = _words_and_unit(argument)
    return f"{words} ({unit})" if unit else words


def as_text(argument: str, value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(as_text(argument, each) for each in value)}]"
    if value is None:
        return _MEANINGS_OF_NONE.get(argument, "none")
    return f"{value:.10g}" if is_number(value) else str(getattr(value, "__name__", value))


def setting(argument: str, value: Any) -> str:
    words, unit = _words_and_unit(argument)
    return f"{words} {as_text(argument, value)}" + f" {unit}" * (bool(unit) and value is not None)


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def draw_curves(curves: Curves, paths: Sequence[Path], logarithmic: bool = False) -> None:
    """In grey, markers tell the policies apart, and dashes the other values or else the policies again."""
    numeric = all(map(is_number, curves.values))
    x = np.array(curves.values, float) if numeric else np.arange(len(curves.values), dtype=float)
    order, series = np.argsort(x), curves.series()
    with column_figure(paths) as (figure, axes):
        looks = list(zip(curves.policies, cycle(MARKERS), cycle(COLOURS)))
        for i, j, _ in series:
            dashes = dashes_of(i if curves.other is None else j)
            line = {"color": looks[i][2], "marker": looks[i][1], "linestyle": dashes, **_LINE}
            halves = np.nan_to_num(curves.halves[i, order, j])
            axes.errorbar(x[order], curves.means[i, order, j], halves, capsize=1.5, elinewidth=0.6, **line)
            if (marked := curves.marked()[i, :, j]).any():
                axes.plot(x[marked], curves.means[i, marked, j], **_LINE | _MISSED_LOOK)
        _draw_axes(axes, curves, x, numeric, logarithmic)
        _draw_legend(figure, axes, curves, looks)


_LINE: Any = {"linewidth": 1, "markersize": 4, "markerfacecolor": "none", "markeredgewidth": 0.7}
_MISSED_LOOK: Any = {"color": "red", "marker": "x", "markersize": 9, "linestyle": "none", "zorder": 5}


def _draw_axes(axes: Any, curves: Curves, x: Array, numeric: bool, logarithmic: bool) -> None:
    steps = np.diff(np.sort(x))
    if numeric and len(x) > 2 and x.min() > 0 and x.max() >= 8 * x.min() and steps[-1] >= 2 * steps[0]:
        axes.set_xscale("linear" if curves.argument.endswith(("_db", "_dbm")) else "log")
        axes.minorticks_off()
    if not numeric or len(x) <= 10:
        axes.set_xticks(x, [as_text(curves.argument, value) for value in curves.values], parse_math=False)
    axes.set_xlabel(axis_label(curves.argument), parse_math=False)
    axes.set(ylabel=curves.label, yscale="log" if logarithmic else "linear")


def _draw_legend(figure: Figure, axes: Any, curves: Curves, looks: Sequence[tuple[str, str, str]]) -> None:
    entries = [
        (
            name,
            {
                "color": colour,
                "marker": marker,
                "linestyle": "none" if curves.other else dashes_of(i),
            },
        )
        for i, (name, marker, colour) in enumerate(looks)
    ]
    if curves.other is not None:
        others = [
            (setting(curves.other, value), {"color": "0.3", "linestyle": dashes_of(j)})
            for j, value in enumerate(curves.other_values)
        ]
        blanks = [("", {"linestyle": "none"})] * abs(len(entries) - len(others))  # a column for each
        entries = entries + blanks + others if len(entries) < len(others) else entries + others + blanks
    if curves.marked().any():
        entries.append(("minimum rates missed", _MISSED_LOOK))
    handles = [axes.plot([], [], **_LINE | look)[0] for _, look in entries]
    legend_above(figure, handles, [name for name, _ in entries], 2 if curves.other else 4)
