"""What a benchmark was asked for, as plain data, so that its result can be repeated."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bdris_env._arguments import importable_name

from .._jobs import command_line
from .evaluation import Comparison
from .own_estimators import OwnEstimator
from .own_solvers import OwnSolver


def request_of(comparison: Comparison, env_id: Any, wrapper: Any) -> dict[str, Any]:
    """The entries `request` and `command` of a result.

    An object that lives only in memory has no name that another process could find. `not_repeatable` then
    lists it, and there is no command.
    """
    scenario = comparison.scenario
    unnamed: list[str] = []

    def named(what: str, given: Any) -> Any:
        if isinstance(given, list | tuple):
            return [named(what, each) for each in given]
        name = os.fspath(given) if isinstance(given, os.PathLike) else importable_name(given)
        if name is None and what not in unnamed:
            unnamed.append(what)
        return name

    rows = comparison.as_given
    request = {
        "env_id": named("the function that builds the environment", env_id),
        "policies": {
            name: named(name, each) for name, each in rows.items() if not isinstance(each, OwnSolver)
        },
        "solvers": {
            name: named(name, each.function) for name, each in rows.items() if type(each) is OwnSolver
        },
        "episodes": len(comparison.seeds),
        "arguments": {},
        "wrapper": wrapper and named("the wrapper", wrapper),
        "score": "reward" if comparison.stage.judged else "task",
        "allow_mismatch": bool(comparison.allow_mismatch),
    }
    if estimators := {name: each for name, each in rows.items() if isinstance(each, OwnEstimator)}:
        request["estimators"] = {name: named(name, each.function) for name, each in estimators.items()}
    options = []
    if env_id == scenario.env_id:  # a function that builds the environment sets the arguments itself
        try:
            request["arguments"] = scenario.storable_arguments()
            options = scenario.options()
        except ValueError:
            unnamed.append("the reward or a part's parameter" if scenario.parts else "the reward")
        for part in scenario.parts:
            named(f"the part {part.name}", part.kind)
    command = None if unnamed else _command(request, options)
    return {
        "command": command,
        "request": request | {"directory": str(Path.cwd()), "not_repeatable": unnamed},
    }


def _command(request: Mapping[str, Any], options: list[str]) -> str:
    words = ["bdris", "benchmark", request["env_id"], "--episodes", str(request["episodes"])]
    for option, key in (("--policy", "policies"), ("--solver", "solvers"), ("--estimator", "estimators")):
        for name, given in request.get(key, {}).items():
            listed = _listed(given)
            words += [option, listed if listed == name else f"{name}={listed}"]
    words += options
    if request["wrapper"]:
        words += ["--wrapper", request["wrapper"]]
    if request["score"] != "task":
        words += ["--score", request["score"]]
    if request["allow_mismatch"]:
        words.append("--allow-mismatch")
    return command_line(words)


def _listed(given: Any) -> str:
    return ",".join(map(_listed, given)) if isinstance(given, list) else given
