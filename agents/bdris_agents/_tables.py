"""Results as tables for a terminal."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from ._score import UTILITY, WSR, Score, score_of

_MOST_DECIMALS = 6


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.MARKDOWN)
    for i, column in enumerate(columns):
        table.add_column(column, justify="right" if i else "left")
    for row in rows:
        table.add_row(*map(Text, row))
    print(title)
    Console(width=1000).print(table)  # never squeezed: a figure split over two lines is misread


def figure(value: float | None, interval: float | None = None, decimals: int = 2, digits: int = 3) -> str:
    """With at least `decimals`, and more where fewer than `digits` would show or the interval would not."""
    if value is None:
        return "-"
    if size := max(abs(value), interval or 0):
        decimals = max(decimals, digits - 1 - math.floor(math.log10(size)))
    if decimals > _MOST_DECIMALS:
        return f"{value:.{digits - 1}e}" + ("" if interval is None else f" ± {interval:.1e}")
    if interval and interval < 0.5 * 10**-decimals:
        decimals += 1
    return f"{value:.{decimals}f}" + ("" if interval is None else f" ± {interval:.{decimals}f}")


def _cells(row: Mapping[str, Any], score: Score) -> dict[str, str]:
    cells = {"policy": row["policy"], score.name: figure(row["score_mean"], row["score_ci95"])}
    if "ratio_to_best" in row:
        cells["÷ best"] = figure(row["ratio_to_best"], row["ratio_to_best_ci95"], 3)
    if score is WSR:
        if "ratio_to_oracle" in row:
            cells["÷ FP-PSLA"] = figure(row["ratio_to_oracle"], row["ratio_ci95"], 3)
        cells["under bound"] = f"{row['gap_to_bound']:.1%}"
    else:
        cells |= {"Jain": f"{row['jain_index']:.3f}", "5% rate": figure(row["rate_5th_percentile"], digits=2)}
        cells["sum rate"] = figure(row["sum_rate_mean"])
    return cells | {"ms": figure(row["decision_ms"], digits=1)}


def _footnotes(scores: Mapping[str, Any], score: Score) -> Iterable[str]:
    count, kind = scores["independent_samples"], scores["sample_kind"]
    if count > 1:
        yield f"± is the 95% interval over {count} independent {kind}."
    else:
        yield f"An interval needs several independent {kind}, and these scores rest on one."
    if best := scores.get("best"):
        compared = ", by the geometric mean of the rates" if score is UTILITY else ""
        value = figure(best["score_mean"], best["score_ci95"])
        yield f"÷ best is against the strongest classical policy{compared}: {best['policy']}, at {value}."
    for row in scores.get("rows", [scores]):
        if row["restarted_share"] >= 0.005:
            yield (
                f"{row['policy']} ended under the zero action in {row['restarted_share']:.0%} of the slots, "
                "and was run again from there."
            )


def print_scores(scores: Mapping[str, Any]) -> None:
    score = score_of(scores["config"])
    rows = [_cells(row, score) for row in scores.get("rows", [scores])]
    title = f"{scores['env_id']}, {scores['episodes']} episodes from seed {scores['seed']}"
    print_table(f"{title}: {score.label}, and ms a decision", list(rows[0]), [list(r.values()) for r in rows])
    print(*_footnotes(scores, score), sep="\n")


def print_margins(summary: Mapping[str, Any]) -> None:
    rows = [
        (method, f"{margins['wsr_gain']:+.2%}", f"{margins['cpu_time_saved']:.2%}")
        for method, margins in summary["fp_psla_against"].items()
    ]
    title = f"FP-PSLA's margins, averaged over N = {summary['elements']}, {summary['draws']} draws each"
    print_table(title, ("against", "WSR gain", "CPU time saved"), rows)
