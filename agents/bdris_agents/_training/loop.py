"""Train, validate, checkpoint, repeat."""

import json
import time
import zipfile
from typing import Any

import numpy as np
from torch.utils.tensorboard import SummaryWriter

from bdris_env import Config
from bdris_env._parts import score_of

from .._figures import plot_learning_curve
from .._jobs import (
    VALIDATION_SEEDS,
    atomic,
    note,
    progress_bar,
)
from .._runs import CHECKPOINT, PROGRESS, read_progress
from .._scoring import (
    AUTODIFF,
    Stage,
    curve_scores,
    figure,
    make_actor,
    reference_scores,
    score_episode,
    usual_expert,
)
from .learner import Job
from .learners import learner_for
from .resuming import tell_of_resuming


def run_job(job: Job, config: Config, shown: bool, beside_others: bool = False) -> dict[str, Any]:
    """Return the learning curve. A run `beside_others` shows no bar, and puts its seed before its lines."""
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

    learner, env, metric = learner_for(job.algo, config)(job), job.scenario.make(), score.metric
    if step:
        tell_of_resuming(job.folder, step)
    references = job.references or reference_scores(Stage(job.scenario), seeds, job.workers)
    record |= {"metric": metric, "references": references}
    expert, began = usual_expert(config), time.monotonic() - seconds
    rival = AUTODIFF if AUTODIFF in references else expert
    bar = progress_bar(f"training {job.algo}, steps", total, shown and not beside_others, step)
    with SummaryWriter(job.folder / "tensorboard") as log, bar as tick:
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
                which = f"seed {job.seed}, " if beside_others else ""
                level = figure(references[rival][metric])
                note(f"{which}step {step}: {score.name} {figure(scores[metric])}, {rival} {level}")
    return record
