"""The options that commands share, and how a result is shown."""

import json
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Context, Option

EnvId = Annotated[
    str,
    Argument(
        metavar="ID",
        help="The task, such as <tasks>. `bdris tasks` lists all.",
    ),
]
Set = Annotated[
    list[str] | None,
    Option(
        "--set",
        metavar="KEY=VALUE",
        help="An argument of the task; repeatable. `bdris arguments ID` lists the keys.",
    ),
]
Parts = Annotated[
    list[str] | None,
    Option(
        "--part",
        metavar="MODULE:NAME",
        help="Your own subclass of Part; repeatable. --set NAME.PARAMETER=VALUE sets a parameter of it.",
    ),
]
ConfigFile = Annotated[
    Path | None, Option("--config", help="A TOML or JSON file with arguments; --set overrides them.")
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Jobs = Annotated[int, Option(help="How many processes to use; -1 is one for each core.")]
Scheduler = Annotated[
    str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster with this scheduler.")
]
Seed = Annotated[int, Option(help="Seeds the run.")]
Episodes = Annotated[int, Option(help="How many episodes to play.")]
Mismatch = Annotated[bool, Option("--allow-mismatch", help="Let an agent act where it was not trained.")]
Wrapper = Annotated[
    str | None, Option(metavar="MODULE:NAME", help="Wraps the environment for your own policies.")
]
ScoreOption = Annotated[
    str, Option("--score", help="task, or reward for the reward that your wrappers return.")
]
Policies = Annotated[
    list[str] | None,
    Option(
        "--policy",
        help="A policy as in evaluate, or baselines (the default); repeatable. NAME=A,B,C is one named row "
        "for an agent's training seeds.",
    ),
]
Solvers = Annotated[
    list[str] | None,
    Option("--solver", metavar="MODULE:NAME", help="Your own solver, from a Problem to (Θ, W); repeatable."),
]
ESTIMATOR_HELP = "With soundings, your own function from patterns and measurements to channels"
Estimators = Annotated[
    list[str] | None, Option("--estimator", metavar="MODULE:NAME", help=f"{ESTIMATOR_HELP}; repeatable.")
]
Cache = Annotated[bool, Option(help="Reuse the solvers' episodes.")]
DEMO_ID = "BDRIS-Stale-v0"
POLICIES_HELP = (
    "random, zero, pretrained, <experts>, a folder of train or tune, a model's file, such as "
    "model.zip+vecnormalize.pkl, or module:name."
)
SOLVER_HELP = "Your own solver, which is a function from a Problem to (Θ, W)"


def given_arguments(
    config: Path | None,
    assignments: list[str] | None,
    first: Mapping[str, Any] | None = None,
    parts: list[str] | None = None,
) -> dict[str, Any]:
    """`parts` follow any that the file or the assignments give."""
    from .settings import environment_arguments

    arguments = environment_arguments(config, assignments, first)
    if parts:
        arguments["parts"] = [arguments["parts"], *parts] if "parts" in arguments else parts
    return arguments


def was_given(context: Context, parameter: str) -> bool:
    source = context.get_parameter_source(parameter)
    return source is not None and source.name != "DEFAULT"


def show(result: Mapping[str, Any], as_json: bool, text: str | Callable[[Mapping[str, Any]], None]) -> None:
    if as_json:
        print(json.dumps(result, allow_nan=False))
    elif isinstance(text, str):
        print(text)
    else:
        text(result)
