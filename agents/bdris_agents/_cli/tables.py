"""Results as tables and lines for a terminal."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from bdris_env._arguments import one_for_each_surface
from bdris_env._parts import ACTION_MODES, WSR, Score, score_of, unchecked_config

from .._scoring import REMARKS, figure, fixed_channels, remarks, remarks_on_the_task, strongest_names

_CLEAR_GAIN = 0.02


def print_table(title: str, columns: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    table = Table(box=box.MARKDOWN)
    for i, column in enumerate(columns):
        table.add_column(column, justify="right" if i else "left")
    for row in rows:
        table.add_row(*(Text(cell.replace("|", "\\|")) for cell in row))  # a bar would end a Markdown cell
    print(title)
    Console(width=1000).print(table)  # never squeezed: a figure split over two lines is misread


def _cells(row: Mapping[str, Any], score: Score, config: Mapping[str, Any]) -> dict[str, str]:
    cells = {
        "policy": row["policy"],
        score.name: figure(row["score_mean"], row["score_ci95"]),
    }
    if "ratio_to_best" in row:
        cells["÷ strongest"] = figure(row["ratio_to_best"], row["ratio_to_best_ci95"], 3)
    if "ratio_to_zero" in row:
        cells["÷ zero"] = figure(row["ratio_to_zero"], row["ratio_to_zero_ci95"], 3)
    if score is WSR and "ratio_to_oracle" in row and row["upper_bound_mean"] is not None:
        oracle = "FP-PSLA" if unchecked_config(config).knows_the_channels else "genie"
        cells[f"÷ {oracle}"] = figure(row["ratio_to_oracle"], row["ratio_ci95"], 3)
    for heading, key, form, digits in score.columns:
        if key == "gap_to_bound" and row[key] is None:
            continue
        cells[heading] = (
            format(row[key], form) if form and row[key] is not None else figure(row[key], digits=digits)
        )
    if "channel_nmse" in row:
        cells["error of F"] = f"{row['channel_nmse']:.1%}"
    if "power_mw_mean" in row:
        cells["sent (mW)"] = figure(row["power_mw_mean"], digits=2)
    if "missed_share" in row:
        cells["minimum missed"] = f"{row['missed_share']:.1%}"
    return cells | {"ms": figure(row["decision_ms"], digits=1)}


def _print_cells(title: str, rows: Sequence[Mapping[str, str]]) -> None:
    """A row may lack a column. The time comes last."""
    columns = sorted(dict.fromkeys(name for row in rows for name in row), key=lambda name: name == "ms")
    print_table(title, columns, [[row.get(name, "-") for name in columns] for row in rows])


def _footnotes(scores: Mapping[str, Any], score: Score) -> Iterable[str]:
    count, kind = scores["independent_samples"], scores["sample_kind"]
    if fixed := list(fixed_channels([scores["config"]])):
        yield from fixed
    elif count > 1:
        yield f"± is the 95% interval over {count} independent {kind}."
    else:
        yield f"An interval needs several independent {kind}, and these scores rest on one."
    if scores["config"]["channel_file"] is not None and scores["config"]["channel_split"] == "eval":
        yield "Only the end of the file is played, which training leaves out; channel_split=all plays all."
    if score is WSR and scores.get("rows", [scores])[0]["upper_bound_mean"] is not None:
        yield "under bound is how far the WSR lies below an upper bound for the channels that were played."
    if best := scores.get("best"):
        compared = ", by the geometric mean of the rates" if score.logarithmic else ""
        value = figure(best["score_mean"], best["score_ci95"])
        yield f"÷ strongest is the ratio to the strongest baseline{compared}: {best['policy']}, at {value}."
    if remark := ACTION_MODES[scores["config"]["action_mode"]].remark:
        yield remark
    if (components := scores["num_components"]) is not None:
        several = len(one_for_each_surface(scores["config"]["surface_position_m"])) > 1
        yield f"The {'surfaces together have' if several else 'surface has'} {components:,} components."
    yield from remarks_on_the_task([scores], scores.get("rows", []))
    yield from remarks(scores.get("rows", [scores]))
    for row in scores.get("rows", [scores]):
        if row.get("looks_one_slot_ahead"):
            yield f"The ms of {row['policy']} are its share of a batch."
        if row["restarted_share"] >= 0.005:
            yield (
                f"{row['policy']} ended under the zero action in {row['restarted_share']:.0%} of the slots, "
                "and was run again from there."
            )


def print_scores(scores: Mapping[str, Any]) -> None:
    score = score_of(scores["config"], scores["score_name"])
    rows = [_cells(row, score, scores["config"]) for row in scores.get("rows", [scores])]
    title = f"{scores['env_id']}, {scores['episodes']} episodes from seed {scores['seed']}"
    _print_cells(f"{title}: {score.label}, and ms a decision", rows)
    print(*_footnotes(scores, score), sep="\n")


def print_sweep(result: Mapping[str, Any]) -> None:
    score, rows = score_of(result["points"][0]["config"], result["score_name"]), result["rows"]
    config = result["points"][0]["config"]
    cells = [
        {name: str(value) for name, value in row["arguments"].items()} | _cells(row, score, config)
        for row in rows
    ]
    title = f"{result['env_id']}, {result['episodes']} episodes a point: {score.label}, with 95% intervals"
    _print_cells(title, cells)
    print(
        f"÷ strongest is the ratio to the strongest baseline: {strongest_names(result['points'])}.",
        *fixed_channels([point["config"] for point in result["points"]]),
        *remarks_on_the_task(result["points"], rows),
        *remarks(rows),
        sep="\n",
    )


def print_curves(result: Mapping[str, Any]) -> None:
    rows = [
        (
            name,
            str(band["seeds"]),
            str(band["step"][-1]),
            figure(band["score_mean"][-1], band["score_ci95"][-1]),
        )
        for name, band in result["curves"].items()
    ]
    rows += [(name, "-", "-", figure(score)) for name, score in result["references"].items()]
    title = (
        f"The curves' last points on {result['episodes']} validation episodes, with 95% intervals over seeds"
    )
    print_table(title, ("name", "seeds", "step", result["score_name"]), rows)


def print_margins(summary: Mapping[str, Any]) -> None:
    rows = [
        (method, f"{margins['wsr_gain']:+.2%}", f"{margins['cpu_time_saved']:.2%}")
        for method, margins in summary["fp_psla_against"].items()
    ]
    title = f"FP-PSLA's margins, averaged over N = {summary['elements']}, {summary['draws']} draws each"
    print_table(title, ("against", "WSR gain", "CPU time saved"), rows)
    if summary["fitted"]:
        print(f"{REMARKS['fitted']}: every method.")


def describe_solutions(result: Mapping[str, Any]) -> str:
    mean, bound = (figure(result[key], decimals=4, digits=4) for key in ("wsr_mean", "upper_bound_mean"))
    draws = len(result["wsr"])
    lines = [f"{result['method']}: mean WSR {mean} bit/s/Hz over {draws} draw{'s' * (draws > 1)}"]
    lines.append(f"upper bound: {bound} bit/s/Hz")
    if (score := score_of({"objective": result["objective"]})) is not WSR:
        lines.insert(0, f"{score.label}: {figure(result['value_mean'], decimals=4, digits=4)} on average")
    count = "" if result["num_components"] is None else f", {result['num_components']:,} components"
    lines.append(f"{result['surface'].replace('Surface()', 'the ideal surface')}{count}")
    lines += [f"{text}: {result['method']}." for key, text in REMARKS.items() if result.get(key)]
    if missed := sum(each > 0 for each in result["shortfall"]):
        minima = "rates or powers" if "min_target_power_dbm" in result else "rates"
        lines.append(f"The minimum {minima} are missed on {missed} of the draws.")
    if unsettled := result["converged"].count(False):
        lines.append(f"{unsettled} of the draws reached the limit of iterations")
    return "\n".join(lines)


def advice_on_method(result: Mapping[str, Any]) -> str | None:
    if (result["best_gain"] or 0) < _CLEAR_GAIN:
        return None
    gain = f"{result['best_gain']:.1%} more than" if result["best_gain"] < 9 else "over ten times as much as"
    return f"--method best gives {gain} {result['method']}, on {result['best_draws']} of these draws"
