"""Propose, try, store, repeat."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, Protocol

from bdris_env import Config
from bdris_env._parts import score_of
from bdris_solvers._numerics import check

from .._data import labels_digest
from .._jobs import (
    VALIDATION_SEEDS,
    PathLike,
    Scenario,
    Workers,
    command_line,
    differences,
    edited_plugins,
    exclusive,
    header,
    identity,
    inputs_of,
    note,
    progress_bar,
    read_json,
    require,
    stored_identity,
    warn_if_other_code,
    write_json,
)
from .._scoring import TUNING, figure
from .rule_trials import RuleTrials
from .search import Search, Space, Values

_SAME_IN_A_RESUMED_SEARCH = (
    "env_id",
    "config",
    "rule",
    "algo",
    "seed",
    "episodes",
    "held",
    "searched",
    "dataset",
)


class Trials(Protocol):
    """What is tuned. `first` has the usual values, and `held` those that every trial shares."""

    first: Values
    held: Values
    at_once: int

    @property
    def space(self) -> Space: ...

    def run(self, proposals: Sequence[Values], seeds: range) -> Iterator[Values]:
        """Each trial's `parameters` and its `score` on these seeds, as it ends. A failure has no score."""

    def command(self, parameters: Values, folder: str) -> list[str]:
        """The words after `bdris` that put these parameters to use."""


def tune(
    env_id: str,
    out: PathLike,
    *,
    policy: str | None = None,
    algo: str | None = None,
    trials: int = 50,
    episodes: int = 20,
    seed: int = 0,
    steps: int | None = None,
    arguments: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    dataset: str | None = None,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Search a rule's parameters, or an algorithm's settings, for the task's highest score.

    The first trial has the defaults. All trials play the same validation episodes, which no benchmark uses.
    The same call resumes an interrupted search; with more `trials` it extends a finished one.

    Args:
        env_id: a task's id.
        out: a folder for tuning.json. For a rule, that folder is then a policy.
        policy, algo: the name of a rule, or of an algorithm as in `train`. Give one of the two.
        trials: how many sets of values to try.
        episodes: the validation episodes that score a trial.
        seed: seeds the search, and each trial's training.
        steps, dataset: for each trial's training, as in `train`.
        arguments: changes to the task's arguments, by name.
        settings: parameters or settings that keep the given value, and are not searched.
        jobs: how many local processes to use; −1 is one for each core.
        scheduler: the address of a Dask scheduler, to run on a cluster instead.
        progress: whether to show progress on standard error.

    Returns:
        The content of tuning.json: all `trials`, each with its `parameters` and `score`; the `best` of
        them; and the `command` that benchmarks the tuned rule, or trains with the best settings.
    """
    scenario, folder = Scenario.of(env_id, arguments, "train"), Path(out).expanduser()
    config, workers = scenario.make().config, Workers(jobs, scheduler)
    trials, seed = check.integer("trials", trials, 1), check.integer("seed", seed, 0, 2**30)
    seeds = VALIDATION_SEEDS[: check.integer("episodes", episodes, 1, len(VALIDATION_SEEDS))]
    fixed = dict(settings or {}) | ({} if steps is None else {"steps": steps})
    tried: Trials
    if policy is not None and algo is None:
        if steps is not None or dataset is not None:
            raise ValueError("steps and a dataset are for an algorithm: a rule is not trained")
        tried = RuleTrials(scenario, policy, fixed, workers)
    elif algo is not None and policy is None:
        require("train")
        from .recipe_trials import RecipeTrials

        begun = read_json(folder / TUNING, "tuning") if (folder / TUNING).exists() else {}
        before_copies = begun.get("package_version") == "0.1.0"
        tried = RecipeTrials(scenario, algo, fixed, workers, seed, dataset, before_copies)
    else:
        raise ValueError("give either a rule as the policy, or an algo")
    if not tried.space:
        raise ValueError(f"{policy or algo} has nothing to tune{' but what is held fixed' if fixed else ''}")

    asked = header("tuning") | {"env_id": env_id, "config": identity(config), "rule": policy, "algo": algo}
    asked |= {"seed": seed, "episodes": len(seeds), "held": tried.held, "searched": list(tried.space)}
    asked |= {"dataset": dataset and labels_digest(dataset), "inputs": inputs_of(config)}
    asked |= {"score_name": score_of(vars(config)).name, "trials": [], "best": None, "command": None}
    # As they were given, so that a benchmark takes its own part of a channel file.
    options = Scenario(env_id, dict(arguments or {})).options()
    with exclusive(folder):
        record = _claim(folder, asked, config)
        for trial in _new_trials(tried, record["trials"], trials, seeds, seed, progress):
            record["trials"].append(trial)
            scored = [each for each in record["trials"] if each["score"] is not None]
            record["best"] = best = max(scored, key=lambda each: each["score"], default=None)
            if best:
                words = tried.command(best["parameters"], str(out))
                record["command"] = command_line(["bdris", *words, *options])
            write_json(folder / TUNING, record)
            if progress:
                note(_progress_line(record, trials))
    if record["best"] is None:
        raise ValueError(f"every trial failed: {record['trials'][0]['error']}")
    return read_json(folder / TUNING, "tuning")


def _new_trials(
    tried: Trials, done: Sequence[Values], total: int, seeds: range, seed: int, shown: bool
) -> Iterator[Values]:
    """The caller adds each to `done`, until that has `total`."""
    search = Search(tried.space, tried.first, seed)
    with progress_bar("tuning, trials", total, shown, min(len(done), total)) as advance:
        while len(done) < total:
            proposals = search.next_values(done, min(tried.at_once, total - len(done)))
            for trial in tried.run([values | tried.held for values in proposals], seeds):
                yield trial
                advance(1)


def _claim(folder: Path, asked: dict[str, Any], config: Config) -> dict[str, Any]:
    """The search in `folder`, which must be the one that is `asked` for; or else that one, new."""
    if not (folder / TUNING).exists():
        if any(folder.iterdir()):
            raise FileExistsError(f"{folder} is not empty and holds no tuning: choose another folder")
        return asked
    stored = read_json(folder / TUNING, "tuning")
    if stored["best"] is None:  # no trial has a score, so nothing is lost
        return asked
    then = stored | {"config": stored_identity(stored["config"])}
    old, new = ({key: each[key] for key in _SAME_IN_A_RESUMED_SEARCH} for each in (then, asked))
    if changed := differences(old, new):
        raise FileExistsError(
            f"{folder} holds a tuning with other settings ({'; '.join(changed)}): choose another folder"
        )
    if edited := edited_plugins(stored["inputs"], config):
        raise FileExistsError(f"{edited} has been edited since {folder} was tuned: choose another folder")
    warn_if_other_code(stored["inputs"], f"the trials in {folder} come")
    return stored


def _progress_line(record: Mapping[str, Any], total: int) -> str:
    trial, best = record["trials"][-1], record["best"]
    outcome = trial.get("error") or f"{record['score_name']} {figure(trial['score'], digits=4)}"
    so_far = f"; the best has {figure(best['score'], digits=4)}" if best else ""
    return f"trial {len(record['trials'])}/{total}: {outcome}{so_far}"
