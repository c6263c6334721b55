"""Results as tables for a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.MARKDOWN)
    for i, column in enumerate(columns):
        table.add_column(column, justify="right" if i else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    print(title)
    Console(width=1000).print(table)  # never squeezed: a figure split over two lines is misread


def _with_interval(value: float | None, interval: float | None, digits: int) -> str:
    if value is None:
        return "-"
    return f"{value:.{digits}f}" + ("" if interval is None else f" ± {interval:.{digits}f}")


def _cells(row: Mapping[str, Any], fair: bool) -> dict[str, str]:
    cells = {"policy": row["policy"]}
    if fair:
        cells["utility"] = _with_interval(row["utility_mean"], row["utility_ci95"], 2)
        cells |= {"Jain": f"{row['jain_index']:.3f}", "5% rate": f"{row['rate_5th_percentile']:.2f}"}
    cells["WSR"] = _with_interval(row["wsr_mean"], row["wsr_ci95"], 2)
    if "ratio_to_oracle" in row:
        cells["÷ FP-PSLA"] = _with_interval(row["ratio_to_oracle"], row["ratio_ci95"], 3)
    return cells | {
        "under bound": f"{row['gap_to_bound']:.1%}",
        "ms": f"{row['decision_ms']:.2f}",
    }


def print_scores(scores: Mapping[str, Any]) -> None:
    fair = scores["config"]["weights"] == "proportional-fair"
    rows = [_cells(row, fair) for row in scores.get("rows", [scores])]
    title = f"{scores['env_id']}, {scores['episodes']} episodes from seed {scores['seed']}"
    print_table(
        f"{title}; bit/s/Hz with 95% intervals, ms a decision",
        list(rows[0]),
        [list(row.values()) for row in rows],
    )


def print_margins(summary: Mapping[str, Any]) -> None:
    rows = [
        (method, f"{margins['wsr_gain']:+.2%}", f"{margins['cpu_time_saved']:.2%}")
        for method, margins in summary["fp_psla_against"].items()
    ]
    title = f"FP-PSLA's margins, averaged over N = {summary['elements']}, {summary['draws']} draws each"
    print_table(title, ("against", "WSR gain", "CPU time saved"), rows)
