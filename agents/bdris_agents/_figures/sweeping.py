"""A benchmark at every point of a grid, and the files that a paper needs of it."""

import warnings
from collections.abc import Mapping, Sequence
from contextlib import nullcontext
from pathlib import Path
from typing import Any

from bdris_env._arguments import plugin_name

from .._jobs import PathLike, Workers, exclusive, header, note, write_json
from .._scoring import (
    Comparison,
    Stage,
    built_in_names,
    fixed_channels,
    remarks,
    remarks_on_the_task,
    strongest_names,
)
from .curves import Curves, as_text, draw_curves, is_number
from .exports import write_csv, write_latex, write_mat
from .grid import Grid


def sweep(
    env_id: str,
    vary: Mapping[str, Sequence[Any]],
    policies: Sequence[Any] | Mapping[str, Any] | None = None,
    episodes: int = 20,
    out: PathLike | None = None,
    *,
    solvers: Sequence[Any] | Mapping[str, Any] | None = None,
    estimators: Sequence[Any] | Mapping[str, Any] | None = None,
    arguments: Mapping[str, Any] | None = None,
    wrapper: Any = None,
    score: str = "task",
    allow_mismatch: bool = False,
    cache: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Run `benchmark` for every value of one or two arguments, and write a paper's figure and table.

    Args:
        env_id: a task's id.
        vary: the values of each argument that varies. The first is the figure's x axis, and a second makes
            more curves. A part's parameter is named with its class, as in `Battery.capacity_mj`.
        policies, episodes, solvers, estimators: as in `benchmark`.
        arguments, wrapper, score, allow_mismatch, cache: as there too.
        out: a folder for sweep.pdf, .png, .csv, .mat, .tex and .json. It also keeps every episode, so a later
            call plays only what is new.
        jobs: how many local processes to use; −1 is one for each core.
        scheduler: the address of a Dask scheduler, to run on a cluster instead.
        progress: whether to show progress on standard error.

    Returns:
        A dictionary whose `rows` are those of `benchmark`, each with its `arguments`.

    Example:
        >>> from bdris_agents import sweep
        >>> powers, short = {"tx_power_dbm": [10, 30]}, {"episode_length": 2}
        >>> rows = sweep("BDRIS-IID-v0", powers, ["zero"], episodes=2, arguments=short)["rows"]
        >>> rows[1]["arguments"], rows[1]["score_mean"] > rows[0]["score_mean"]
        ({'tx_power_dbm': 30}, True)
    """
    if not isinstance(env_id, str) or ":" in env_id:
        raise ValueError("a sweep builds its environments itself: give an id, and any wrapper apart")
    grid, workers = Grid(env_id, arguments, vary), Workers(jobs, scheduler, progress)

    def comparison(point: dict[str, Any]) -> Comparison:
        stage = Stage.of(env_id, grid.arguments(point), wrapper, score)
        return Comparison(stage, policies, solvers, episodes, allow_mismatch, estimators=estimators).checked()

    comparisons = grid.checked(comparison)
    shown, *others = {each.stage.score for each in comparisons}
    if others:
        raise ValueError(f"these points have different scores, such as {shown.name} and {others[0].name}")
    folder = None if out is None else Path(out).expanduser()
    with nullcontext() if folder is None else exclusive(folder):
        tables = []
        for place, (point, each) in enumerate(zip(grid.points, comparisons), 1):
            if progress:
                note(f"point {place}/{len(comparisons)}: {grid.describe(point)}")
            with grid.naming(point):
                tables.append(each.run(workers, cache, folder and folder / "episodes"))
        _warn_if_flat(grid, tables)
        result = _result(grid, tables)
        if folder is not None:
            _warn_of_a_false_lead(comparisons, tables)
            by_policy = [{row["policy"]: row for row in table["rows"]} for table in tables]
            _write_files(folder, result, grid.curves(shown.label, by_policy))
    return result


def _warn_of_a_false_lead(comparisons: Sequence[Comparison], tables: Sequence[Mapping[str, Any]]) -> None:
    """A figure must not show the user's policy above a baseline, and leave out one that it does not pass."""
    for comparison, table in zip(comparisons, tables):
        top = max(table["rows"], key=lambda row: row["score_mean"])
        built_in = [name for name, key in comparison.keys.items() if key in built_in_names()]
        if built_in and top["policy"] not in built_in and top["score_mean"] < table["best"]["score_mean"]:
            warnings.warn(
                f"the figure shows {top['policy']} on top, but leaves out the strongest baseline "
                f"{table['best']['policy']}, which is higher: add that to the policies",
                stacklevel=3,
            )
            return


def _warn_if_flat(grid: Grid, tables: Sequence[Mapping[str, Any]]) -> None:
    for name, values in grid.values.items():
        scores: dict[str, set[str]] = {}
        for point, table in zip(grid.points, tables):
            others = grid.describe({key: value for key, value in point.items() if key != name})
            scores.setdefault(others, set()).add(repr([row["score"] for row in table["rows"]]))
        if len(values) > 1 and all(len(each) == 1 for each in scores.values()):
            warnings.warn(f"{name} changed no score", stacklevel=3)


def _stored(value: Any) -> Any:
    if isinstance(value, list | tuple):
        return [_stored(each) for each in value]
    if isinstance(value, int | float | str | None):
        return value
    return plugin_name(value) if callable(value) else str(value)


def _result(grid: Grid, tables: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    first, points, rows = tables[0], [], []
    for point, table in zip(grid.points, tables):
        own = {"arguments": {name: _stored(value) for name, value in point.items()}}
        kept = ("config", "num_components", "independent_samples", "best", "without_autodiff")
        points.append(own | {key: table[key] for key in kept if key in table})
        rows += [own | row for row in table["rows"]]
    shared = {key: first[key] for key in ("env_id", "episodes", "seed", "score_name", "sample_kind")}
    shared |= {key: first[key] for key in ("versions", "code_digest")}
    vary = {name: _stored(values) for name, values in grid.values.items()}
    return header("sweep") | shared | {"vary": vary, "points": points, "rows": rows}


def _write_files(folder: Path, result: Mapping[str, Any], curves: Curves) -> None:
    write_json(folder / "sweep.json", result)
    rows = result["rows"]
    numbers = [
        key
        for key in {key: 0 for row in rows for key in row}
        if not any(isinstance(row.get(key), list | dict | str) for row in rows)
    ]

    def cells(row: Mapping[str, Any]) -> list[Any]:
        varied = [
            value if is_number(value) else as_text(name, value) for name, value in row["arguments"].items()
        ]
        values = [row.get(key) for key in numbers]
        return [
            row["policy"],
            *varied,
            *(int(value) if isinstance(value, bool) else value for value in values),
        ]

    write_csv(folder / "sweep.csv", ["policy", *result["vary"], *numbers], map(cells, rows), quoted=True)
    write_mat(folder / "sweep.mat", curves, header("sweep"))
    caption = (
        f"{result['env_id']}: {curves.label}, with 95% intervals; {result['episodes']} episodes a point. "
        f"The strongest baseline is {strongest_names(result['points'])}."
    )
    fixed = fixed_channels([point["config"] for point in result["points"]])
    write_latex(
        folder / "sweep.tex",
        curves,
        " ".join([caption, *fixed, *remarks_on_the_task(result["points"], rows), *remarks(rows)]),
    )
    draw_curves(curves, [folder / "sweep.pdf", folder / "sweep.png"])
