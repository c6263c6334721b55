"""The command that lists what can be set."""

from typing import Annotated, Any

from typer import Option

from .options import ConfigFile, EnvId, Json, Parts, Set, given_arguments, show


def list_arguments(
    env_id: EnvId,
    algo: Annotated[
        str | None, Option(help="List the keys of --setting for this algorithm instead: <algorithms>.")
    ] = None,
    assignments: Set = None,
    parts: Parts = None,
    config: ConfigFile = None,
    as_json: Json = False,
) -> None:
    """List the keys of --set, with the values that a task has."""
    from .._jobs import Scenario, identity, require

    scenario = Scenario.of(env_id, given_arguments(config, assignments, parts=parts), "train")
    task = scenario.make().config
    values: dict[str, Any] = dict.fromkeys(vars(task)) | identity(task)
    for name, described in values["parts"].items():
        values |= {f"{name}.{key}": value for key, value in described["parameters"].items()}
    values["parts"] = [part.origin for part in task.parts]
    if algo is not None:
        require("train")
        from .._training import recipe

        values = recipe(algo, env_id, task, {}, {})
    show(values, as_json, "\n".join(f"{name}={_as_typed(value)}" for name, value in sorted(values.items())))


def _as_typed(value: Any, inner: bool = False) -> str:
    if isinstance(value, list | tuple):
        listed = ",".join(_as_typed(each, inner=True) for each in value)
        return f"[{listed}]" if inner or len(value) < 2 else listed
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)
