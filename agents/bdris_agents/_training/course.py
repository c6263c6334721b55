"""What `train` was asked for: checked, described in `run.json`, and run for one seed."""

import hashlib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bdris_env import BDRISEnv

from .._data import dataset_id, labels_digest, open_dataset
from .._jobs import (
    LocalFile,
    Scenario,
    Workers,
    edited_plugins,
    exclusive,
    header,
    identity,
    inputs_of,
    warn_if_unrecorded,
)
from .._networks import own_random_state, standard_torch
from .._recipes import algorithm_named
from .._runs import CHECKPOINT, load_policy, mismatch, read_run
from .._scoring import TunedRule, resolve_expert, teacher
from .learner import Job
from .loop import run_job
from .memory import refuse_a_large_job
from .recipes import recipe
from .resuming import begin_or_resume, trained_run


@dataclass(frozen=True)
class Course:
    """All that the runs of several seeds share. It can travel to a worker.

    `init_name` is the path of `init` as the caller wrote it, which a worker's copy does not have.
    `references` are the lines of the learning curve, if they are known already.
    """

    scenario: Scenario
    algo: str
    overrides: dict[str, Any]
    dataset: str | None
    init: LocalFile | None
    init_name: str | None
    allow_mismatch: bool
    references: dict[str, Any] | None = None

    def described(self, folder: Path, seed: int, env: BDRISEnv) -> dict[str, Any]:
        """The content of `run.json`. This checks the request, and writes nothing."""
        if self.allow_mismatch and self.init is None and self.dataset is None:
            raise ValueError("allowing a mismatch needs an init run or a dataset")
        overrides = self.overrides
        if self.init is not None:
            overrides = _settings_for_fine_tuning(
                Path(self.init), self.algo, env, overrides, self.allow_mismatch
            )
        resumed = (trained_run(folder) or {}).get("settings", {})
        settings = recipe(self.algo, self.scenario.env_id, env.config, overrides, resumed)
        _check_demonstrations(self.algo, self.dataset, settings, env, self.allow_mismatch)
        with own_random_state(), standard_torch():
            refuse_a_large_job(Job(self.scenario, self.algo, settings, seed, folder, Workers(1)), env)
        digests: dict[str, Any] = {
            "dataset": self.dataset and labels_digest(self.dataset),
            "init": self.init and hashlib.sha256(Path(self.init, CHECKPOINT).read_bytes()).hexdigest(),
        }
        if algorithm_named(self.algo).asks_an_expert:
            expert = resolve_expert(settings["expert"], env.config)
            if isinstance(expert, TunedRule):
                digests["expert"] = [expert.name, expert.parameters]
        return header("run") | {
            "env_id": self.scenario.env_id,
            "config": identity(env.config),
            "algo": self.algo,
            "settings": settings,
            "seed": seed,
            "dataset": self.dataset and dataset_id(self.dataset),
            "init": self.init_name,
            "inputs": inputs_of(env.config) | digests,
        }

    def train(
        self, folder: Path, seed: int, workers: Workers, shown: bool, beside_others: bool = False
    ) -> dict[str, Any]:
        env = self.scenario.make()
        run = self.described(folder, seed, env)
        first_policy = None if self.init is None else Path(self.init, CHECKPOINT)
        with exclusive(folder), own_random_state(), standard_torch():
            begin_or_resume(folder, run, env)
            checkpoint = folder / CHECKPOINT if (folder / CHECKPOINT).exists() else None
            job = Job(
                self.scenario,
                self.algo,
                run["settings"],
                seed,
                folder,
                workers,
                checkpoint,
                first_policy,
                self.dataset,
                self.references,
            )
            with job.cleanup:
                return run_job(job, env.config, shown, beside_others)


def _settings_for_fine_tuning(
    init: Path, algo: str, env: BDRISEnv, overrides: dict[str, Any], allow_mismatch: bool
) -> dict[str, Any]:
    source = read_run(init)["settings"]
    if not algorithm_named(algo).fine_tunes or "network" not in source:
        raise ValueError("init is for ppo, and takes a run of bc, dagger or ppo")
    load_policy(init, env, allow_mismatch=allow_mismatch)
    shape = {name: source[name] for name in ("network", "width")}
    for name, value in shape.items():
        if overrides.get(name, value) != value:
            raise ValueError(f"{name} must stay {value}, as in the policy of {init}")
    # Large steps and wide exploration would undo what the policy has learned.
    return shape | {"learning_rate": 1e-4, "exploration": 0.03} | overrides


def _check_demonstrations(
    algo: str, dataset: str | None, settings: Mapping[str, Any], env: BDRISEnv, allow_mismatch: bool
) -> None:
    algorithm = algorithm_named(algo)
    if algorithm.asks_an_expert:
        teacher(resolve_expert(settings["expert"], env.config), env)
    if dataset is None:
        if algorithm.needs_a_dataset:
            raise ValueError(f"{algo} needs a dataset: make one with bdris collect")
        return
    if not algorithm.reads_a_dataset:
        raise ValueError(f"a dataset is for bc and dagger, not {algo}")
    source, stored = open_dataset(dataset)
    changed = mismatch(stored["config"], env.config)
    if (source.observation_space, source.action_space) != (env.observation_space, env.action_space):
        raise ValueError(
            f"the observations or actions of the dataset {dataset} have another size ({changed})"
        )
    if changed and not allow_mismatch:
        raise ValueError(
            f"the dataset {dataset} was collected in another environment ({changed}): match it, or allow "
            "the mismatch"
        )
    if edited := edited_plugins(stored.get("inputs"), env.config, not changed, stored["config"]):
        warnings.warn(f"{edited} has been edited since the dataset {dataset} was collected", stacklevel=3)
    warn_if_unrecorded(stored.get("inputs"), env, f"the dataset {dataset}")
