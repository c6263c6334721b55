"""The commands that collect and train."""

from pathlib import Path
from typing import Annotated

from typer import Context, Option

import bdris_agents

from .options import (
    DEMO_ID,
    ConfigFile,
    EnvId,
    Episodes,
    Jobs,
    Json,
    Parts,
    Scheduler,
    Seed,
    Set,
    given_arguments,
    show,
    was_given,
)


def demo(
    env_id: EnvId = DEMO_ID,
    out: Annotated[
        Path | None, Option(help="The run folder, which also gets the picture; one in runs/ by default.")
    ] = None,
    seed: Seed = 0,
    steps: Annotated[int, Option(help="Environment steps of training.")] = 100_000,
    episodes: Episodes = 8,
    assignments: Set = None,
    parts: Parts = None,
    config: ConfigFile = None,
    jobs: Jobs = 1,
    as_json: Json = False,
) -> None:
    """Train PPO briefly, and draw its learning curve and its score beside the baselines."""
    from .demo import run_demo
    from .tables import print_scores

    show(
        run_demo(env_id, out, seed, steps, episodes, given_arguments(config, assignments, parts=parts), jobs),
        as_json,
        print_scores,
    )


def train(
    context: Context,
    env_id: EnvId,
    out: Annotated[Path, Option(help="The run folder; an interrupted run in it is resumed.")],
    algo: Annotated[str, Option(help="The learning algorithm: <algorithms>.")] = "ppo",
    seed: Seed = 0,
    seeds: Annotated[
        str | None, Option(metavar="0,1,2", help="Several seeds instead; --jobs of them train at once.")
    ] = None,
    steps: Annotated[
        int | None, Option(help="How long to train; by default as the task's recipe says.")
    ] = None,
    setting: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="A training setting, from those below; repeatable."),
    ] = None,
    dataset: Annotated[str | None, Option(help="Demonstrations for bc or dagger.")] = None,
    init: Annotated[Path | None, Option(help="A run whose policy PPO starts from.")] = None,
    allow_mismatch: Annotated[
        bool, Option("--allow-mismatch", help="Take --init or --dataset from another environment.")
    ] = False,
    assignments: Set = None,
    parts: Parts = None,
    config: ConfigFile = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Train an agent into a run folder, or one for each of several seeds."""
    from .._scoring import figure
    from .settings import parse_value

    if seeds is not None and was_given(context, "seed"):
        raise ValueError("give --seed or --seeds, not both")
    record = bdris_agents.train(
        env_id,
        algo,
        out,
        seed,
        seeds=None if seeds is None else parse_value(f"[{seeds.strip('[]')}]"),
        steps=steps,
        arguments=given_arguments(config, assignments, parts=parts),
        settings=given_arguments(None, setting),
        dataset=dataset,
        init=init,
        allow_mismatch=allow_mismatch,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    last, metric = record["curve"][-1], record["metric"]
    others = ", ".join(
        f"{name} {figure(scores[metric], decimals=3)}" for name, scores in record["references"].items()
    )
    score = f"{metric} {figure(last[metric], decimals=3)}"
    if seeds is not None:
        score += f" on average over {len(record['seeds'])} seeds"
    show(record, as_json, f"{out}: validation {score} after {last['step']} steps ({others})")


def collect(
    env_id: EnvId,
    dataset: Annotated[str, Option(help="The Minari dataset's name, as bdris/mobile-v0.")],
    episodes: Episodes = 100,
    seed: Annotated[int, Option(help="The first episode's seed.")] = 0,
    expert: Annotated[
        str | None,
        Option(
            "--expert",
            "--method",
            help="Who gives the labels: <experts>, or a folder of tune. "
            "By default it is the task's usual one.",
        ),
    ] = None,
    noise: Annotated[float, Option(help="Standard deviation of exploration noise; labels stay clean.")] = 0.0,
    channels: Annotated[
        bool, Option("--channels", help="Also keep the channels and the expert's Θ and W.")
    ] = False,
    npz: Annotated[Path | None, Option(help="Also export aligned transitions to this file.")] = None,
    overwrite: Annotated[bool, Option("--overwrite", help="Replace what has this name.")] = False,
    assignments: Set = None,
    parts: Parts = None,
    config: ConfigFile = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Record expert demonstrations as a Minari dataset."""
    from .._data import describe_labels

    made = bdris_agents.collect(
        env_id,
        episodes,
        dataset,
        seed,
        expert=expert,
        noise=noise,
        channels=channels,
        arguments=given_arguments(config, assignments, parts=parts),
        overwrite=overwrite,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    if npz is not None:
        bdris_agents.export_transitions(dataset, npz)
    path, steps = str(made.storage.data_path.parent), int(made.total_steps)
    stored = made.storage.metadata["bdris"]
    labels, exported = stored.get("labels"), f" and {npz}" if npz else ""
    result = {"dataset": made.id, "path": path, "episodes": episodes, "steps": steps, "labels": labels}
    result["expert"] = stored["expert"]
    kept = f"\n{describe_labels(labels)}" if labels else ""
    show(
        result,
        as_json,
        f"{made.id}: {episodes} episodes, {steps} steps of {stored['expert']}, in {path}{exported}{kept}",
    )
