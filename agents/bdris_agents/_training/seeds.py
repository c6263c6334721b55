"""One run for each of several training seeds, in this process, in others, or on a cluster."""

import tempfile
from collections.abc import Iterable, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from bdris_solvers._numerics import check

from .._figures import plot_mean_curve
from .._jobs import (
    VALIDATION_SEEDS,
    Workers,
    atomic,
    exclusive,
    holds_seeds,
    read_seeds,
    run_of_seed,
    write_seeds,
)
from .._runs import CHECKPOINT, DESCRIPTION
from .._scoring import Stage, reference_scores
from .course import Course
from .learner import Diverged
from .resuming import refuse_another_run, trained_run

_MOST_SEEDS = 1000

Record = dict[str, Any]
Files = Mapping[str, bytes]


def checked_seed(seed: Any) -> int:
    return check.integer("seed", seed, 0, 2**30)


def checked_seeds(given: Any) -> list[int]:
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise ValueError(f"seeds must be a list of whole numbers, such as [0, 1, 2], not {given!r}")
    seeds = [checked_seed(seed) for seed in islice(given, _MOST_SEEDS + 1)]
    if not 0 < len(seeds) <= _MOST_SEEDS or len(set(seeds)) < len(seeds):
        raise ValueError(f"seeds must have 1 to {_MOST_SEEDS} numbers, and each only once")
    return seeds


def train_seeds(course: Course, folder: Path, seeds: list[int], workers: Workers, shown: bool) -> Record:
    if workers.scheduler is not None and course.dataset is not None:
        raise ValueError("a dataset does not travel to a scheduler's workers: use jobs instead")
    settings = course.described(run_of_seed(folder, seeds[0]), seeds[0], course.scenario.make())["settings"]
    with exclusive(folder):
        write_seeds(folder, {*_earlier_seeds(course, folder), *seeds})
        # Once for all seeds. Local workers then also find the kernels compiled.
        episodes = VALIDATION_SEEDS[: settings["validation_episodes"]]
        course = replace(course, references=reference_scores(Stage(course.scenario), episodes, workers))
        if workers.scheduler is None:
            records = dict(workers.run("training seeds", partial(_train, course, folder, shown), seeds))
        else:
            records = _train_on_a_cluster(course, folder, seeds, replace(workers, progress=shown))
        runs = [records[seed] for seed in seeds]
        plot_mean_curve(folder / "learning_curve.png", [run_of_seed(folder, seed) for seed in seeds])
    return runs[0] | {"curve": _mean_curve(runs), "seeds": seeds, "runs": runs}


def _earlier_seeds(course: Course, folder: Path) -> list[int]:
    """Those that the folder has. They count as one policy with the new ones, so they must have one recipe."""
    if not holds_seeds(folder):
        if any(folder.iterdir()):
            raise FileExistsError(
                f"{folder} is not empty and is not a folder of seeds: choose another folder"
            )
        return []
    env = course.scenario.make()
    seeds = read_seeds(folder)
    for seed in seeds:
        run = run_of_seed(folder, seed)
        if stored := trained_run(run):
            refuse_another_run(run, stored, course.described(run, seed, env), env)
    return seeds


def _train(course: Course, folder: Path, shown: bool, seed: int) -> Record:
    try:
        return course.train(run_of_seed(folder, seed), seed, Workers(), shown, beside_others=True)
    except Diverged as error:
        raise Diverged(f"with seed {seed}, {error}") from None


def _train_on_a_cluster(
    course: Course, folder: Path, seeds: list[int], workers: Workers
) -> dict[int, Record]:
    """No disk is shared, so a run's files travel to its worker, and come back when it has finished."""
    records = {}
    begun = [(seed, _files_in(run_of_seed(folder, seed))) for seed in seeds]
    for (seed, _), (record, files) in workers.run("training seeds", partial(_train_elsewhere, course), begun):
        _write_files(run_of_seed(folder, seed), files)
        records[seed] = record
    return records


def _train_elsewhere(course: Course, begun: tuple[int, Files]) -> tuple[Record, Files]:
    seed, files = begun
    with tempfile.TemporaryDirectory(prefix="bdris-seed-") as folder:
        run = run_of_seed(Path(folder), seed)
        _write_files(run, files)
        return _train(course, Path(folder), False, seed), _files_in(run)


def _files_in(run: Path) -> Files:
    return {path.relative_to(run).as_posix(): path.read_bytes() for path in run.rglob("*") if path.is_file()}


def _write_files(run: Path, files: Files) -> None:
    # The description comes first and the checkpoint last, so an interruption leaves a run that resumes.
    for name in sorted(files, key=lambda name: (name != DESCRIPTION, name == CHECKPOINT)):
        with atomic(run / name) as temporary:
            temporary.write_bytes(files[name])


def _mean_curve(runs: list[Record]) -> list[Record]:
    """At the steps that every run has. A run that was extended has other checkpoints than a new one."""
    by_step = [{point["step"]: point for point in run["curve"]} for run in runs]
    return [
        {key: np.mean([points[step][key] for points in by_step], axis=0).tolist() for key in point}
        | {"step": step}
        for step, point in by_step[0].items()
        if all(step in points for points in by_step)
    ]
