"""Several algorithms' learning curves in one figure, each as its mean with a band over the training seeds."""

import os
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np

from .._jobs import PathLike, differences
from .._recipes import algorithm_named
from .._scoring import half_interval
from .exports import write_csv
from .stored_curves import StoredCurve, curves_in
from .style import COLOURS, MARKERS, column_figure, dashes_of, legend_above

# These say how an agent acts and what it sees. They change neither the episodes nor the score.
_OF_THE_AGENT = dict.fromkeys(("action_mode", "observation_mode", "priority_range", "moves"))
_COLUMNS = ("step", "score_mean", "score_ci95", "score_min", "score_max")
_MARKERS_ON_A_CURVE = 8

Groups = Mapping[str, Sequence[StoredCurve]]


def plot_curves(folders: Sequence[Any] | Mapping[str, Any], out: PathLike) -> dict[str, Any]:
    """Draw several learning curves of one task in one figure, beside the baselines' lines.

    Each is the mean over its training seeds, with their 95% interval as a band. All are scored on the
    validation episodes that they have in common.

    Args:
        folders: a list with an entry for each curve, or a dictionary of them by their names in the legend. An
            entry is a folder of `train`, `ScoreCallback` or `record_score`, or a list with such a folder for
            each seed. A folder whose subfolders `seed-0`, `seed-1` and so on hold curves is such a list too.
        out: the folder for curves.pdf, curves.png and curves.csv.

    Returns:
        A dictionary with the `score_name`, the number of validation `episodes`, the baselines' scores as
        `references`, and the `curves` by name. A curve has its number of `seeds`, and a list for each of
        `step`, `score_mean`, `score_ci95`, `score_min` and `score_max`.

    Example:
        >>> import numpy as np
        >>> from bdris_agents import plot_curves, record_score
        >>> for seed in (0, 1):
        ...     act, short = lambda observation: np.full(40, seed / 10), {"episode_length": 2}
        ...     _ = record_score("BDRIS-Mobile-v1", act, 0, f"mine/seed-{seed}", arguments=short)
        >>> plot_curves({"my agent": "mine"}, "figure")["curves"]["my agent"]["seeds"]
        2
    """
    groups = _groups(folders)
    result = _compared(groups)
    folder = Path(out).expanduser()
    write_csv(folder / "curves.csv", ["name", "kind", "seeds", *_COLUMNS], _table(result), quoted=True)
    _draw(groups, result, [folder / "curves.pdf", folder / "curves.png"])
    return result


def plot_mean_curve(path: Path, runs: Sequence[Path]) -> None:
    """The figure of a folder of seeds."""
    groups = _groups({f"mean of {len(runs)} seeds": runs})
    _draw(groups, _compared(groups), [path])


def _groups(folders: Any) -> Groups:
    if isinstance(folders, str | os.PathLike):
        folders = [folders]
    if not isinstance(folders, Mapping | Sequence) or not folders:
        raise ValueError(
            f"give a list of folders with learning curves, or a dictionary of them, not {folders!r}"
        )
    named = folders.items() if isinstance(folders, Mapping) else [(None, entry) for entry in folders]
    groups: dict[str, list[StoredCurve]] = {}
    for given_name, entry in named:
        paths = entry if isinstance(entry, list | tuple) else [entry]
        if not paths or not all(isinstance(path, str | os.PathLike) for path in paths):
            raise ValueError(f"a curve is a folder, or a list with a folder for each seed, unlike {entry!r}")
        name = ",".join(map(str, paths)) if given_name is None else str(given_name)
        curves = [curve for path in paths for curve in curves_in(Path(path).expanduser())]
        if name in groups or len({curve.folder.resolve() for curve in curves}) < len(curves):
            raise ValueError(f"{name} has a folder twice")
        groups[name] = curves
    return groups


def _compared(groups: Groups) -> dict[str, Any]:
    first, *others = curves = [curve for group in groups.values() for curve in group]
    for curve in others:
        if changed := differences({**first.config, **_OF_THE_AGENT}, {**curve.config, **_OF_THE_AGENT}):
            raise ValueError(f"{curve.folder} is of another task than {first.folder} ({'; '.join(changed)})")
        if (own := curve.kind_of_score) != first.kind_of_score:
            raise ValueError(
                f"{curve.folder} has the {own.name}, and {first.folder} the {first.kind_of_score.name}"
            )
    by_gradients = [curve.algo for curve in curves if algorithm_named(curve.algo).counts_gradient_steps]
    if 0 < len(by_gradients) < len(curves):
        named = dict.fromkeys(by_gradients)
        warnings.warn(
            f"the steps of {' and '.join(named)} are gradient steps, unlike those of the other curves",
            stacklevel=3,
        )
    episodes = min(curve.episodes for curve in curves)
    return {
        "score_name": first.kind_of_score.name,
        "episodes": episodes,
        "curves": {name: _band(name, group, episodes) for name, group in groups.items()},
        "references": _references(groups, episodes),
    }


def _band(name: str, seeds: Sequence[StoredCurve], episodes: int) -> dict[str, Any]:
    """Where the seeds were scored at different steps, each is interpolated to the steps of the others."""
    own_steps = [[point["step"] for point in curve.points] for curve in seeds]
    start = max(steps[0] for steps in own_steps)
    end = min(steps[-1] for steps in own_steps)
    if start > end:
        raise ValueError(f"the seeds of {name} have no step in common: one ends at {end}, before {start}")
    if end < max(steps[-1] for steps in own_steps):
        warnings.warn(f"{name} is drawn only to step {end}, where its shortest seed ends", stacklevel=1)
    common = sorted({step for steps in own_steps for step in steps if start <= step <= end})
    table = np.array(
        [
            np.interp(common, steps, [curve.score(point, episodes) for point in curve.points])
            for steps, curve in zip(own_steps, seeds)
        ]
    )
    return {
        "seeds": len(seeds),
        "step": common,
        "score_mean": table.mean(axis=0).tolist(),
        "score_ci95": [half_interval(scores) for scores in table.T],
        "score_min": table.min(axis=0).tolist(),
        "score_max": table.max(axis=0).tolist(),
    }


def _references(groups: Groups, episodes: int) -> dict[str, float]:
    """A baseline that differs between the curves, as `zero` does across modes, gets several lines."""
    found: dict[str, dict[str, float]] = {}
    for name, (curve, *_) in groups.items():
        for baseline, point in curve.references.items():
            score = curve.score(point, episodes)
            known = found.setdefault(baseline, {})
            if not np.isclose(score, list(known.values()), rtol=1e-3).any():
                known[name] = score
    return {
        baseline if len(scores) == 1 else f"{baseline} ({name})": score
        for baseline, scores in found.items()
        for name, score in scores.items()
    }


def _table(result: Mapping[str, Any]) -> Iterator[list[Any]]:
    for name, band in result["curves"].items():
        for values in zip(*(band[column] for column in _COLUMNS)):
            yield [name, "curve", band["seeds"], *values]
    for name, score in result["references"].items():
        yield [name, "baseline", None, None, score, None, None, None]


def _draw(groups: Groups, result: Mapping[str, Any], paths: Sequence[Path]) -> None:
    with column_figure(paths) as (figure, axes):
        lines = []
        for band, colour, marker in zip(result["curves"].values(), cycle(COLOURS[1:]), cycle(MARKERS)):
            steps = band["step"]
            means = np.array(band["score_mean"])
            every = max(1, len(steps) // _MARKERS_ON_A_CURVE)
            lines += axes.plot(
                steps, means, color=colour, marker=marker, markevery=every, markersize=3, linewidth=1
            )
            if band["seeds"] > 1:
                halves = np.array(band["score_ci95"])
                axes.fill_between(steps, means - halves, means + halves, color=colour, alpha=0.2, linewidth=0)
        for place, score in enumerate(result["references"].values()):
            lines.append(axes.axhline(score, color="0.25", linestyle=dashes_of(place), linewidth=0.7))
        first = next(iter(groups.values()))[0]
        axes.set(xlabel="training step", ylabel=first.kind_of_score.label)
        axes.locator_params(axis="x", nbins=5)
        legend_above(figure, lines, [*result["curves"], *result["references"]])
