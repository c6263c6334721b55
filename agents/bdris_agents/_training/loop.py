"""Train, validate, checkpoint, repeat."""

import hashlib
import json
import time
import warnings
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from bdris_env import BDRISEnv, Config
from bdris_env._parts import score_of
from bdris_solvers._numerics import check

from .._data import dataset_id, labels_digest, open_dataset
from .._figures import plot_learning_curve
from .._jobs import (
    VALIDATION_SEEDS,
    PathLike,
    Scenario,
    Workers,
    atomic,
    edited_plugins,
    exclusive,
    header,
    identity,
    inputs_of,
    note,
    progress_bar,
    warn_if_unrecorded,
)
from .._networks import own_random_state, standard_torch
from .._runs import CHECKPOINT, PROGRESS, load_policy, mismatch, read_progress, read_run
from .._scoring import (
    TunedRule,
    curve_scores,
    figure,
    make_actor,
    reference_scores,
    resolve_expert,
    score_episode,
    teacher,
    usual_expert,
)
from .direct import DirectLearner
from .imitation import Cloner, Dagger
from .learner import Job, Learner
from .recipes import recipe
from .reinforcement import OffPolicyLearner, OnPolicyLearner
from .resuming import begin_or_resume, trained_run
from .unfolding import UnfoldedLearner
from .value import ValueLearner
from .warm_start import WarmStartLearner

_LEARNERS: dict[str, Callable[[Job], Learner]] = {
    "ppo": OnPolicyLearner,
    "sac": OffPolicyLearner,
    "td3": OffPolicyLearner,
    "ddpg": OffPolicyLearner,
    "bc": Cloner,
    "dagger": Dagger,
    "direct": DirectLearner,
    "unfolded": UnfoldedLearner,
    "warm-start": WarmStartLearner,
    "value": ValueLearner,
}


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
    allow_mismatch: bool = False,
    jobs: int = 1,
    progress: bool = False,
) -> dict[str, Any]:
    """Train an agent with one of our recipes. This needs the extra `train`.

    The same call resumes an interrupted run, and with more `steps` it extends a finished one.

    Args:
        env_id: a task's id.
        algo: `ppo`, `sac`, `td3`, `ddpg`, `bc`, `dagger`, `direct`, `unfolded`, `warm-start` or `value`.
        out: the run folder. It gets the agent and its learning curve, and is then a policy for `benchmark`.
        seed: the seed of the training.
        steps: how long to train, if not as the recipe says. These are environment steps for `ppo`, `sac`,
            `td3`, `ddpg` and `value`, and gradient steps for the others.
        arguments: changes to the task's arguments, by name.
        settings: changes to the recipe's settings, by name.
        dataset: the name of the demonstrations for `bc`, or for `dagger` to begin with.
        init: a run folder of `bc`, `dagger` or `ppo`, whose policy PPO starts from.
        allow_mismatch: take `init` or `dataset` from another environment with spaces of the same size.
        jobs: how many processes play the episodes of the expert and the baselines.
        progress: whether to show progress on standard error.

    Returns:
        A dictionary. Its `curve` has the `step`, the `seconds` and the validation `score_mean` of each
        checkpoint, and its `references` have the baselines' scores on the same episodes.

    Example:
        >>> from bdris_agents import train
        >>> brief, short = {"evaluations": 2, "batch_size": 4}, {"episode_length": 2}
        >>> run = train("BDRIS-IID-v0", "direct", "run", steps=4, settings=brief, arguments=short)
        >>> [point["step"] for point in run["curve"]]
        [0, 2, 4]
    """
    scenario, folder = Scenario.of(env_id, arguments, "train"), Path(out)
    env, seed, workers = scenario.make(), check.integer("seed", seed, 0, 2**30), Workers(jobs)
    if allow_mismatch and init is None and dataset is None:
        raise ValueError("allowing a mismatch needs an init run or a dataset")
    overrides = dict(settings or {}) | ({} if steps is None else {"steps": steps})
    if init is not None:
        overrides = _settings_for_fine_tuning(Path(init), algo, env, overrides, allow_mismatch)
    chosen = recipe(algo, env_id, env.config, overrides, (trained_run(folder) or {}).get("settings", {}))
    _check_demonstrations(algo, dataset, chosen, env, allow_mismatch)
    first_policy = None if init is None else Path(init, CHECKPOINT)
    digests: dict[str, Any] = {
        "dataset": dataset and labels_digest(dataset),
        "init": first_policy and hashlib.sha256(first_policy.read_bytes()).hexdigest(),
    }
    if algo == "dagger" and isinstance(expert := resolve_expert(chosen["expert"], env.config), TunedRule):
        digests["expert"] = [expert.name, expert.parameters]
    run = header("run") | {
        "env_id": env_id,
        "config": identity(env.config),
        "algo": algo,
        "settings": chosen,
        "seed": seed,
        "dataset": dataset and dataset_id(dataset),
        "init": None if init is None else str(init),
        "inputs": inputs_of(env.config) | digests,
    }
    with exclusive(folder), standard_torch(), own_random_state():
        begin_or_resume(folder, run, env)
        checkpoint = folder / CHECKPOINT if (folder / CHECKPOINT).exists() else None
        job = Job(scenario, algo, chosen, seed, folder, workers, checkpoint, first_policy, dataset)
        return _run(job, env.config, progress)


def _settings_for_fine_tuning(
    init: Path, algo: str, env: BDRISEnv, overrides: dict[str, Any], allow_mismatch: bool
) -> dict[str, Any]:
    source = read_run(init)["settings"]
    if algo != "ppo" or "network" not in source:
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
    if algo == "dagger":
        teacher(resolve_expert(settings["expert"], env.config), env)
    if dataset is None:
        if algo == "bc":
            raise ValueError("bc needs a dataset: make one with bdris collect")
        return
    if algo not in ("bc", "dagger"):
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


def _run(job: Job, config: Config, shown: bool) -> dict[str, Any]:
    total, seeds = job.settings["steps"], VALIDATION_SEEDS[: job.settings["validation_episodes"]]
    score = score_of(vars(config))
    record: dict[str, Any] = {"curve": []} if job.checkpoint is None else read_progress(job.folder)
    for point in (*record["curve"], *record.get("references", {}).values()):
        if score.metric in point:  # curves of the first release have no score_mean
            point["score_mean"] = point[score.metric]
    step, seconds = (record["curve"][-1][key] if record["curve"] else 0 for key in ("step", "seconds"))
    if step >= total:
        if shown:
            note(f"{job.folder} is already trained")
        return record

    learner, env, metric = _LEARNERS[job.algo](job), job.scenario.make(), score.metric
    record |= {"metric": metric, "references": reference_scores(job.scenario, seeds, job.workers)}
    expert, began = usual_expert(config), time.monotonic() - seconds
    with SummaryWriter(job.folder / "tensorboard") as log, progress_bar("steps", total, shown, step) as tick:
        for stop in np.linspace(0, total, job.settings["evaluations"] + 1).round().astype(int).tolist():
            if stop <= step and record["curve"]:
                continue
            if stop > step:
                step = learner.advance(step, stop, tick)
            scores = curve_scores(
                [score_episode(env, make_actor(learner.policy(env), env, seed), seed) for seed in seeds],
                config,
            )
            record["curve"].append({"step": step, "seconds": round(time.monotonic() - began, 1), **scores})
            with atomic(job.folder / CHECKPOINT) as temporary:
                learner.save(temporary)
                with zipfile.ZipFile(temporary, "a") as archive:
                    archive.writestr(PROGRESS, json.dumps(record))
            oracle = record["references"][expert][metric]
            log.add_scalar(f"validation/{metric}", scores[metric], step)
            log.add_scalar(f"validation/oracle_{metric}", oracle, step)
            plot_learning_curve(job.folder / "learning_curve.png", record, score)
            if shown:
                note(f"step {step}: {score.name} {figure(scores[metric])}, {expert} {figure(oracle)}")
    return record
