"""A study's numbers as CSV, as a .mat file and as a LaTeX table. Names stay text in all three."""

import csv
import re
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from scipy.io import savemat

from bdris_solvers._numerics import Array

from .._jobs import atomic
from .._scoring import figure
from .curves import Curves, as_text, axis_label, is_number

_LATEX = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "*": "{*}", "\n": " ",
    "±": r"$\pm$", "Ω": r"$\Omega$", "Σ": r"$\Sigma$", "×": r"$\times$", "Θ": r"$\Theta$",
}  # fmt: skip
_WIDEST_TABLE = 4
_DAGGER = r"$^\dagger$"


def write_csv(
    path: Path, columns: Sequence[str], rows: Iterable[Sequence[Any]], quoted: bool = False
) -> None:
    """With `quoted`, text is in quotes, and has an apostrophe where a spreadsheet would see a formula."""
    with atomic(path) as temporary, temporary.open("w", newline="", encoding="utf-8") as file:
        cells = ([_csv_cell(value, quoted) for value in row] for row in rows)
        quoting: Any = csv.QUOTE_NONNUMERIC if quoted else csv.QUOTE_MINIMAL
        csv.writer(file, lineterminator="\n", quoting=quoting).writerows([columns, *cells])


def _csv_cell(value: Any, exact: bool) -> Any:
    if isinstance(value, str) and value.startswith(("=", "+", "-", "@", "\t")):
        return "'" + value
    return f"{value:.6g}" if isinstance(value, float) and not exact else value


def _cell_array(texts: Sequence[str]) -> Array:
    return np.array(list(texts), dtype=object)


def _values(argument: str, values: Sequence[Any]) -> Array:
    if all(map(is_number, values)):
        return np.array(values, float)
    return _cell_array([as_text(argument, value) for value in values])


def write_mat(path: Path, curves: Curves, more: Mapping[str, Any]) -> None:
    content = {
        "policies": _cell_array(curves.policies),
        "score_label": curves.label,
        "x_name": curves.argument,
        "x": _values(curves.argument, curves.values),
    }
    if curves.other is not None:
        content |= {"other_name": curves.other, "other": _values(curves.other, curves.other_values)}
    tables = {"score_mean": curves.means, "score_ci95": curves.halves}
    if curves.missed is not None and not np.isnan(curves.missed).all():
        tables["missed_share"] = curves.missed
    content |= {name: table if curves.other else table[..., 0] for name, table in tables.items()}
    with atomic(path) as temporary, temporary.open("wb") as file:
        savemat(file, content | dict(more))


def latex(text: str) -> str:
    # Two hyphens in a row would make a dash.
    return re.sub("-(?=-)", "-{}", "".join(_LATEX.get(character, character) for character in text))


def latex_figure(mean: float | None, half: float | None, **precision: int) -> str:
    """A number with its interval. Either may be missing, as None or as NaN."""
    if mean is None or np.isnan(mean):
        return "--"
    text = figure(mean, None if half is None or np.isnan(half) else half, **precision)
    return "$" + text.replace("±", r"\pm") + "$"


def write_latex_table(
    path: Path, heads: Sequence[str], rows: Iterable[tuple[str, Sequence[str]]], caption: str
) -> None:
    """It needs no package. The `caption`, and the cells after each name in `rows`, are LaTeX already."""
    count = len(heads) - 1
    kind = "table*" if count > _WIDEST_TABLE else "table"
    lines = [
        rf"\begin{{{kind}}}",
        r"\centering\footnotesize",
        rf"\caption{{{caption}}}",
        rf"\begin{{tabular}}{{l{'r' * count}}}",
        r"\hline",
        " & ".join(map(latex, heads)) + r" \\",
        r"\hline",
        *(" & ".join([latex(name), *cells]) + r" \\" for name, cells in rows),
        r"\hline",
        r"\end{tabular}",
        rf"\end{{{kind}}}",
    ]
    with atomic(path) as temporary:
        temporary.write_text("\n".join(lines) + "\n", encoding="utf-8")


def write_latex(path: Path, curves: Curves, caption: str) -> None:
    """A row a curve, and a column a value."""
    heads = [axis_label(curves.argument), *(as_text(curves.argument, value) for value in curves.values)]
    caption = latex(caption)
    if curves.marked().any():
        caption += rf" {_DAGGER} marks the points at which the minimum rates were missed."
    rows = []
    for i, j, name in curves.series():
        points = zip(curves.means[i, :, j], curves.halves[i, :, j], curves.marked()[i, :, j])
        rows.append(
            (name, [latex_figure(mean, half) + (_DAGGER if missed else "") for mean, half, missed in points])
        )
    write_latex_table(path, heads, rows, caption)
