"""`benchmark`, and the files that a paper needs of it."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bdris_env._parts import score_of

from .._jobs import PathLike, Workers, write_json
from .._scoring import Comparison, Stage, fixed_channels, has_no_row, remarks, remarks_on_the_task, request_of
from .exports import latex, latex_figure, write_csv, write_latex_table
from .plots import plot_leaderboard
from .slot_rates import write_slot_rates

SCORES = "scores.json"
_COLUMNS = ("score_mean", "score_ci95", "ratio_to_best", "ratio_to_best_ci95")


def benchmark(
    env_id: Any,
    policies: Sequence[Any] | Mapping[str, Any] | None = None,
    episodes: int = 20,
    *,
    out: PathLike | None = None,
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
    """Score policies beside the baselines, on the same episodes, whose seeds training never uses.

    Args:
        env_id: a task's id, or a function that builds the environment.
        policies: a list of policies as in `evaluate`, or a dictionary of them by name. The word `baselines`
            in a list stands for all of the task's, and they are the default. An entry that is itself a
            list has one agent's training seeds, and gets one row.
        episodes: how many episodes each policy plays.
        out: a folder for scores.json, .png, .csv and .tex, and for the distribution of the users' rates
            in rates.pdf, .png and .csv. `bdris benchmark --config scores.json` repeats the result.
        solvers: a list or a dictionary of your own functions from the known `Problem` to (Θ, W).
        estimators: the same of your own channel estimators, each as in `evaluate`.
        arguments, wrapper, score, allow_mismatch: as in `evaluate`.
        cache: whether to keep the built-in solvers' episodes on disk, and to reuse them.
        jobs: how many local processes to use; −1 is one for each core.
        scheduler: the address of a Dask scheduler, to run on a cluster instead.
        progress: whether to show progress on standard error.

    Returns:
        A dictionary whose `rows` have one entry for each policy, and one for FP-PSLA. A row has the `policy`,
        the scores of `evaluate`, and `ratio_to_best` with `ratio_to_best_ci95`. That ratio is to the
        strongest baseline, whose own row is under the key `best`. If `zero` plays, a row also
        has `ratio_to_zero` with `ratio_to_zero_ci95`. The row of several training seeds has
        each one's score in `seed_scores`, and its intervals cover both the seeds and the episodes.

    Example:
        >>> from bdris_agents import benchmark
        >>> table = benchmark("BDRIS-IID-v0", ["zero"], episodes=2, arguments={"episode_length": 10})
        >>> [(row["policy"], round(row["ratio_to_best"], 1)) for row in table["rows"]]
        [('zero', 0.9), ('fp-psla', 1.0)]
    """
    stage = Stage.of(env_id, arguments, wrapper, score)
    workers = Workers(jobs, scheduler, progress)
    comparison = Comparison(
        stage, policies, solvers, episodes, allow_mismatch, show_oracle=True, estimators=estimators
    )
    if out is not None:  # a folder that cannot be made must not cost the scores
        Path(out).expanduser().mkdir(parents=True, exist_ok=True)
    scores = comparison.run(workers, cache) | request_of(comparison, env_id, wrapper)
    if out is not None:
        write_scores(Path(out).expanduser(), scores)
    return scores


def write_scores(folder: Path, scores: Mapping[str, Any]) -> None:
    write_json(folder / SCORES, scores)
    # Without the strongest baseline, a picture could show a lead that is none.
    rows = list(scores["rows"])
    if has_no_row(scores["best"], rows):
        rows.append(scores["best"])
    plot_leaderboard(folder / "scores.png", {**scores, "rows": rows})
    write_slot_rates(folder, rows)
    _write_table(folder, scores, rows)


def _write_table(folder: Path, scores: Mapping[str, Any], rows: Sequence[Mapping[str, Any]]) -> None:
    """The paired ratio stands beside each score, since a claim rests on its interval."""
    itself = {"ratio_to_best": 1.0, "ratio_to_best_ci95": None}
    numbers = [[{**itself, **row}[key] for key in _COLUMNS] for row in rows]
    names = [row["policy"] for row in rows]
    table = [[name, *own] for name, own in zip(names, numbers)]
    write_csv(folder / "scores.csv", ["policy", *_COLUMNS], table, quoted=True)
    label = score_of(scores["config"], scores["score_name"]).label
    caption = [
        f"{scores['env_id']}: {scores['episodes']} episodes, with 95% intervals.",
        f"The strongest baseline is {scores['best']['policy']}.",
        *fixed_channels([scores["config"]]),
        *remarks_on_the_task([scores], rows),
        *remarks([{"outside_range": [], **row} for row in rows]),
    ]
    cells = [[latex_figure(*own[:2]), latex_figure(*own[2:], decimals=3)] for own in numbers]
    heads = ["policy", label, "share of the strongest baseline"]
    write_latex_table(folder / "scores.tex", heads, zip(names, cells), latex(" ".join(caption)))
