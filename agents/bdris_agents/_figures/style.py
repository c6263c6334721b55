"""The look of a figure for a journal's column, which can also be read in grey."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.figure import Figure

from .._jobs import atomic

_COLUMN_INCHES = 3.5
_STYLE: Any = {
    "font.family": "serif",
    "font.serif": ["STIXGeneral", "DejaVu Serif"],  # Times-like, and shipped with Matplotlib
    "font.size": 8,
    "pdf.fonttype": 42,  # publishers refuse Type 3
    "axes.linewidth": 0.6,
}
MARKERS = "os^vDxP*<>hX"
_DASHES: Any = ("-", "--", ":", "-.")
COLOURS = ("black", "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")


def dashes_of(number: int) -> Any:
    """After the usual four, a long dash with ever more dots."""
    return _DASHES[number] if number < len(_DASHES) else (0, (8, 2, *[1, 1.5] * (number - 2)))


@contextmanager
def column_figure(paths: Sequence[Path]) -> Iterator[tuple[Figure, Any]]:
    """Yield a figure with its axes, and then save it to each of the `paths`."""
    with matplotlib.rc_context(_STYLE):
        figure = Figure(figsize=(_COLUMN_INCHES, 2.3), layout="constrained")
        axes = figure.subplots()
        axes.grid(linewidth=0.3, color="0.8")
        yield figure, axes
        for path in paths:
            with atomic(path) as temporary:
                figure.savefig(temporary, dpi=300)


def legend_above(figure: Figure, handles: Sequence[Any], names: Sequence[str], most_columns: int = 4) -> None:
    """There it hides nothing. The figure grows by its height."""
    columns = int(np.clip(66 // (max(map(len, names)) + 8), 1, most_columns))
    # Names are set afterwards, as plain text: a legend would drop one that starts with an underscore.
    legend = figure.legend(
        handles, ["x"] * len(handles), loc="outside upper center", ncols=columns, frameon=False,
        handlelength=2.6, columnspacing=1.2, labelspacing=0.25,
    )  # fmt: skip
    for text, name in zip(legend.get_texts(), names):
        text.set(text="\n".join(re.findall(".{1,56}", name)), parse_math=False)
    figure.set_figheight(figure.get_figheight() + legend.get_window_extent().height / figure.dpi)
