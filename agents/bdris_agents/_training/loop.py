"""Train, validate, checkpoint, repeat."""

import json
import time
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from bdris_env import Config
from bdris_solvers import _checks as check

from .. import _plots
from .._datasets import dataset_id, open_dataset
from .._episodes import score_episode, score_policies
from .._evaluation import summarise
from .._parallel import Workers
from .._policies import EXPERTS, make_actor
from .._progress import note, progress_bar
from .._scenario import VALIDATION_SEEDS, Scenario, identity, stored_identity
from .._storage import PathLike, atomic, differences, exclusive, header, write_json
from .imitation import Cloner, Dagger
from .learner import Job, Learner
from .recipes import recipe
from .reinforcement import OffPolicyLearner, OnPolicyLearner
from .runs import (
    CHECKPOINT,
    DESCRIPTION,
    PROGRESS,
    load_policy,
    mismatch,
    one_torch_thread,
    read_progress,
    read_run,
)
from .unfolded import UnfoldedLearner

_LEARNERS: dict[str, Callable[[Job], Learner]] = {
    "ppo": OnPolicyLearner,
    "sac": OffPolicyLearner,
    "td3": OffPolicyLearner,
    "bc": Cloner,
    "dagger": Dagger,
    "unfolded": UnfoldedLearner,
}
_TRACKED = ("wsr_mean", "utility_mean")


def train(
    env_id: str,
    algo: str,
    out: PathLike,
    seed: int = 0,
    *,
    steps: int | None = None,
    arguments: Mapping[str, Any] | None = None,
    settings: Mapping[str, Any] | None = None,
    dataset: str | None = None,
    init: PathLike | None = None,
    jobs: int = 1,
    progress: bool = False,
) -> dict[str, Any]:
    """Train an agent into the run folder `out`, and return its learning curve.

    The same call resumes an interrupted run; with more `steps` it extends a finished one.

    Args:
        algo: `ppo`, `sac`, `td3`, `bc`, `dagger` or `unfolded`.
        steps: environment steps for the first three, gradient steps for the others.
        arguments: for the environment.
        settings: changes to the task's recipe.
        dataset: demonstrations for `bc`, or for `dagger` to begin with.
        init: a `bc`, `dagger` or `ppo` run whose policy PPO starts from.
        jobs: processes for the oracle's episodes.
    """
    scenario, folder = Scenario.of(env_id, arguments, "train"), Path(out)
    config, seed = scenario.make().config, check.integer("seed", seed, 0, 2**30)
    overrides = dict(settings or {}) | ({} if steps is None else {"steps": steps})
    if init is not None:
        overrides = _settings_for_fine_tuning(Path(init), algo, scenario) | overrides
    chosen = recipe(algo, env_id, config, overrides)
    _check_demonstrations(algo, dataset, chosen, config)
    run = header("run") | {
        "env_id": env_id,
        "config": identity(config),
        "algo": algo,
        "settings": chosen,
        "seed": seed,
    }
    run |= {"dataset": dataset and dataset_id(dataset), "init": None if init is None else str(init)}
    with exclusive(folder), one_torch_thread():
        _claim(folder, run)
        checkpoint = folder / CHECKPOINT if (folder / CHECKPOINT).exists() else None
        first_policy = None if init is None else Path(init, CHECKPOINT)
        job = Job(scenario, algo, chosen, seed, folder, Workers(jobs), checkpoint, first_policy, dataset)
        return _run(job, config, progress)


def _settings_for_fine_tuning(init: Path, algo: str, scenario: Scenario) -> dict[str, Any]:
    source = read_run(init)
    if algo != "ppo" or "network" not in source["settings"]:
        raise ValueError("init is for ppo, and takes a run of bc, dagger or ppo")
    load_policy(init, scenario.make())
    # Large steps and wide exploration would undo what the policy has learned.
    return {name: source["settings"][name] for name in ("network", "width")} | {
        "learning_rate": 1e-4,
        "exploration": 0.03,
    }


def _check_demonstrations(
    algo: str, dataset: str | None, settings: Mapping[str, Any], config: Config
) -> None:
    if algo == "dagger":
        check.choice("expert", settings["expert"], EXPERTS)
    if dataset is None:
        if algo == "bc":
            raise ValueError("bc needs a dataset: make one with bdris collect")
    elif algo not in ("bc", "dagger"):
        raise ValueError(f"a dataset is for bc and dagger, not {algo}")
    elif changed := mismatch(open_dataset(dataset)[1]["config"], config):
        raise ValueError(f"the dataset {dataset} was collected in another environment ({changed})")


def _claim(folder: Path, run: dict[str, Any]) -> None:
    """Take an empty folder, or the same run again."""
    if (folder / DESCRIPTION).exists():
        stored = read_run(folder)
        stored |= {"config": stored_identity(stored["config"]), "package_version": run["package_version"]}
        stored["settings"]["steps"] = max(stored["settings"]["steps"], run["settings"]["steps"])
        if changed := differences(stored, run):
            raise FileExistsError(
                f"{folder} holds a run with other settings ({'; '.join(changed)}): choose another folder"
            )
    elif any(folder.iterdir()):
        raise FileExistsError(f"{folder} is not empty and is not a run folder: choose another folder")
    write_json(folder / DESCRIPTION, run)


def _tracked(episodes: list[Any]) -> dict[str, float]:
    summary = summarise(episodes)
    return {key: summary[key] for key in _TRACKED}


def _run(job: Job, config: Config, shown: bool) -> dict[str, Any]:
    total, seeds = job.settings["steps"], VALIDATION_SEEDS[: job.settings["validation_episodes"]]
    if job.checkpoint is None:
        scored = score_policies(job.scenario, {"fp-psla": "fp-psla", "zero": "zero"}, seeds, job.workers)
        references = {name: _tracked(episodes) for name, episodes in scored.items()}
        record: dict[str, Any] = {"metric": _TRACKED[config.fair], "references": references, "curve": []}
    else:
        record = read_progress(job.folder)
    step, seconds = (record["curve"][-1][key] if record["curve"] else 0 for key in ("step", "seconds"))
    if step >= total:
        if shown:
            note(f"{job.folder} is already trained")
        return record

    learner, env, metric = _LEARNERS[job.algo](job), job.scenario.make(), record["metric"]
    began = time.monotonic() - seconds
    with SummaryWriter(job.folder / "tensorboard") as log, progress_bar("steps", total, shown, step) as tick:
        for stop in np.linspace(0, total, job.settings["evaluations"] + 1).round().astype(int).tolist():
            if stop <= step and record["curve"]:
                continue
            if stop > step:
                step = learner.advance(step, stop, tick)
            scores = _tracked(
                [score_episode(env, make_actor(learner.policy(env), env, seed), seed) for seed in seeds]
            )
            record["curve"].append({"step": step, "seconds": round(time.monotonic() - began, 1), **scores})
            with atomic(job.folder / CHECKPOINT) as temporary:
                learner.save(temporary)
                with zipfile.ZipFile(temporary, "a") as archive:
                    archive.writestr(PROGRESS, json.dumps(record))
            oracle = record["references"]["fp-psla"][metric]
            log.add_scalar(f"validation/{metric}", scores[metric], step)
            log.add_scalar(f"validation/oracle_{metric}", oracle, step)
            _plots.learning_curve(job.folder / "learning_curve.png", record)
            if shown:
                note(
                    f"step {step}: {metric.removesuffix('_mean')} {scores[metric]:.3f}, fp-psla {oracle:.3f}"
                )
    return record
