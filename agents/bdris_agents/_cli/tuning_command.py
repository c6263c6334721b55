"""The command that tunes."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Option

import bdris_agents

from .options import ConfigFile, EnvId, Jobs, Json, Parts, Scheduler, Seed, Set, given_arguments, show


def tune(
    env_id: EnvId,
    out: Annotated[Path, Option(help="The folder for the result; a search in it is resumed or extended.")],
    policy: Annotated[str | None, Option(help="The rule to tune: <rules>.")] = None,
    algo: Annotated[str | None, Option(help="Or the algorithm to tune: <algorithms>.")] = None,
    trials: Annotated[int, Option(help="How many sets of values to try.")] = 50,
    episodes: Annotated[int, Option(help="Validation episodes that score a trial.")] = 20,
    seed: Seed = 0,
    steps: Annotated[
        int | None, Option(help="How long a trial trains; by default as the recipe says.")
    ] = None,
    setting: Annotated[
        list[str] | None,
        Option(metavar="KEY=VALUE", help="A value to hold fixed, and not search; repeatable."),
    ] = None,
    dataset: Annotated[str | None, Option(help="Demonstrations for bc or dagger.")] = None,
    assignments: Set = None,
    parts: Parts = None,
    config: ConfigFile = None,
    jobs: Jobs = 1,
    scheduler: Scheduler = None,
    as_json: Json = False,
) -> None:
    """Search a rule's parameters or an algorithm's settings, on validation seeds."""
    record = bdris_agents.tune(
        env_id,
        out,
        policy=policy,
        algo=algo,
        trials=trials,
        episodes=episodes,
        seed=seed,
        steps=steps,
        arguments=given_arguments(config, assignments, parts=parts),
        settings=given_arguments(None, setting),
        dataset=dataset,
        jobs=jobs,
        scheduler=scheduler,
        progress=True,
    )
    show(record, as_json, _describe(record))


def _describe(record: Mapping[str, Any]) -> str:
    from .._scoring import figure

    best, count = record["best"], len(record["trials"])
    score = f"{record['score_name']} {figure(best['score'], digits=4)}"
    lines = [f"The best of {count} trials has {score} on {record['episodes']} validation episodes:"]
    lines += [f"  {name} = {best['parameters'][name]}" for name in record["searched"]]
    lines.append("That score is a little optimistic, because the same episodes chose the trial.")
    lines.append(
        "To train with these settings:" if record["algo"] else "To judge the tuned rule on other episodes:"
    )
    return "\n".join([*lines, record["command"]])
