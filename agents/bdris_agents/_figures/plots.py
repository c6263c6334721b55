"""Pictures of results, drawn without a display."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from bdris_env._parts import WSR, Score, score_of
from bdris_solvers._numerics import Array

from .._jobs import PRETRAINED, atomic
from .._scoring import built_in_names
from .._scoring import figure as as_text
from .style import dashes_of


def _figure(width: float = 5.2, height: float = 3.8) -> Figure:
    return Figure(figsize=(width, height), dpi=100, layout="constrained")


def _save(figure: Figure, path: Path) -> None:
    with atomic(path) as temporary:
        figure.savefig(temporary)


def plot_convergence(path: Path, curves: Mapping[int, Array], elements: int) -> None:
    figure = _figure()
    axes = figure.subplots()
    longest = max(map(len, curves.values()))
    for snr, curve in reversed(list(curves.items())):
        axes.plot(np.pad(curve, (0, longest - len(curve)), "edge"), label=f"{snr} dB")
    axes.set_xscale("symlog", linthresh=1, linscale=0.3)
    axes.set(xlabel="outer iteration of FP-PSLA", ylabel=WSR.label, xlim=(0, longest), ylim=(0, None))
    axes.legend(title=f"transmit SNR, N = {elements}")
    axes.grid(alpha=0.3)
    _save(figure, path)


def _bar_label(row: Mapping[str, Any]) -> str:
    missed = row.get("missed_share")
    return as_text(row["score_mean"]) + (f" (minimum missed in {missed:.1%})" if missed else "")


def _draw_bars(axes: Axes, scores: Mapping[str, Any]) -> None:
    rows = sorted(scores["rows"], key=lambda row: row["score_mean"])
    classical = set(built_in_names()) - {PRETRAINED}
    bars = axes.barh(
        range(len(rows)),
        [row["score_mean"] for row in rows],
        xerr=[row["score_ci95"] or 0 for row in rows],
        color=["0.7" if row["policy"] in classical else "tab:red" for row in rows],
    )
    axes.set_yticks(range(len(rows)), [row["policy"] for row in rows], parse_math=False)
    axes.bar_label(bars, list(map(_bar_label, rows)), padding=3)
    axes.margins(x=0.6 if any(row.get("missed_share") for row in rows) else 0.2)
    axes.set(xlabel=score_of(scores["config"], scores.get("score_name")).label)
    fixed = scores["config"].get("channel_seed") is not None
    axes.set_title(
        f"{scores['env_id']}, {scores['episodes']} episodes{' on the same channels' if fixed else ''}"
    )


def _draw_curve(axes: Axes, progress: Mapping[str, Any], score: Score) -> None:
    points = [(point["step"], point["score_mean"]) for point in progress["curve"] if "score_mean" in point]
    axes.plot(*zip(*points), "o-", color="tab:red", markersize=3, label="agent")
    levels = {
        name: each["score_mean"] for name, each in progress["references"].items() if "score_mean" in each
    }
    # From the highest, so that the legend is in the order of the lines.
    for place, name in enumerate(sorted(levels, key=levels.__getitem__, reverse=True)):
        axes.axhline(levels[name], color="0.3", linestyle=dashes_of(place), linewidth=1, label=name)
    axes.set(xlabel="training step", ylabel=score.label, title="On validation episodes")
    axes.locator_params(axis="x", nbins=5)
    axes.legend()


def plot_leaderboard(path: Path, scores: Mapping[str, Any]) -> None:
    figure = _figure(6.5, 1.3 + 0.35 * len(scores["rows"]))
    _draw_bars(figure.subplots(), scores)
    _save(figure, path)


def plot_learning_curve(path: Path, progress: Mapping[str, Any], score: Score) -> None:
    figure = _figure()
    _draw_curve(figure.subplots(), progress, score)
    _save(figure, path)


def plot_curve_and_leaderboard(path: Path, progress: Mapping[str, Any], scores: Mapping[str, Any]) -> None:
    figure = _figure(9, 3.3)
    left, right = figure.subplots(1, 2)
    _draw_curve(left, progress, score_of(scores["config"]))
    _draw_bars(right, scores)
    _save(figure, path)
