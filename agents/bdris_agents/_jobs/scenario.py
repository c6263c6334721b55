"""An environment id with its arguments, and the ranges of seeds kept for each purpose."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
from gymnasium.envs.registration import EnvSpec

import bdris_env
import bdris_solvers
from bdris_env._arguments import (
    ChosenPart,
    checked_parts,
    importable_name,
    methods_of,
    plain_coupling,
    plugin_name,
    with_parameter,
    with_task_parts,
)
from bdris_env._parts import check_names, unchecked_config
from bdris_env._simulation import registered_ids
from bdris_solvers._files import file_list
from bdris_solvers._numerics import check

from .storage import differences

EVALUATION_SEEDS = range(1_000_000_000, 2_000_000_000)
VALIDATION_SEEDS = range(2_000_000_000, 3_000_000_000)
REWARD_TABLE = "reward_parameters"
PRETRAINED = "pretrained"
REWARD_ARGUMENTS = ("reward", "reward_parameters")
# These choose which episodes are played and what they earn, not what an observation or an action means.
_FREE_ARGUMENTS = ("episode_length", "channel_split", *REWARD_ARGUMENTS)


def training_seed(seed: int, offset: int) -> int:
    """An episode seed above both reserved ranges; each run's `seed` has 2^32 of its own."""
    return ((seed + 1) << 32) + offset


class LocalFile(str):
    """The path of a file or folder that travels with a task to a cluster's workers."""


@cache
def code_fingerprint() -> str:
    """Changes with the source of any of the three packages, and with the pretrained agents."""
    digest = hashlib.sha256()
    for folder in (Path(bdris_solvers.__path__[0]), Path(bdris_env.__path__[0]), Path(__file__).parents[1]):
        for path in sorted([*folder.rglob("*.py"), *folder.rglob("*.toml")], key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
        for path in sorted(folder.rglob("*.npz")):
            digest.update(path.read_bytes())
    return digest.hexdigest()


def _plain(value: Any) -> Any:
    """As JSON can hold it, at any depth."""
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return [_plain(item) for item in value] if isinstance(value, list | tuple) else value


def _as_text(value: Any) -> str:
    if isinstance(value, list):
        return f"[{','.join(map(_as_text, value))}]"
    return plugin_name(value) if callable(value) else str(value)


def _with_chosen_parts(env_id: str, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Parts travel as classes, which reach a worker even from a notebook. PART.NAME sets a parameter."""
    of_parts = {name: value for name, value in arguments.items() if "." in str(name)}
    others = {name: value for name, value in arguments.items() if name not in of_parts}
    if not of_parts and not others.keys() & {"parts", "task_parts"}:
        return others
    parts = checked_parts(with_task_parts(gym.spec(env_id).kwargs | others).get("parts"))
    for name, value in of_parts.items():
        parts = with_parameter(parts, name, value)
    others.pop("task_parts", None)
    return others | {"parts": parts}


def _described(part: ChosenPart) -> dict[str, Any]:
    """By its class's name alone, so that it may move from a notebook to a module."""
    return {"parameters": _as_json(part.all_parameters()), "methods": sorted(methods_of(part.kind))}


def _as_json(values: Any) -> Any:
    """What JSON cannot hold is known by its type here, and by its effect in the record of the plug-ins."""
    return json.loads(json.dumps(_plain(values), default=plugin_name), parse_constant=str)


@dataclass(frozen=True)
class Scenario:
    env_id: str
    arguments: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, env_id: str, arguments: Mapping[str, Any] | None, split: str) -> "Scenario":
        """Check the names and make the values plain. `split` is the default part of a channel file."""
        check.choice("environment", env_id, registered_ids())
        arguments = _with_chosen_parts(env_id, arguments or {})
        check_names(arguments)
        plain = {name: value if name == "parts" else _plain(value) for name, value in arguments.items()}
        if "reward_parameters" in plain:  # a function is to get its arrays as arrays
            plain["reward_parameters"] = arguments["reward_parameters"]
        if "coupling" in plain:
            read = plain_coupling(vars(bdris_env.Config()) | gym.spec(env_id).kwargs | plain)
            plain.pop("coupling_parameters", None)
            plain |= {name: _plain(value) for name, value in read.items() if value or name == "coupling"}
        if (given := plain.get("channel_file")) is not None:
            # Only the folder is resolved: a lone array is known by its file's name, even if that is a link.
            files = [LocalFile(path.parent.resolve() / path.name) for path in file_list(given)]
            plain["channel_file"] = files if isinstance(given, list) else files[0]
            # A fixed channel is the same in training and in scoring, so it cannot come from a part for each.
            fixed = (gym.spec(env_id).kwargs | plain).get("channel_seed") is not None
            plain.setdefault("channel_split", "all" if fixed else split)
        return cls(env_id, plain)

    def with_arguments(self, **arguments: Any) -> "Scenario":
        return replace(self, arguments=self.arguments | arguments)

    def storable_arguments(self) -> dict[str, Any]:
        """For a dataset, from which others will build the environment again."""
        arguments = _plain(self.arguments)
        if callable(reward := arguments.get("reward")):
            if (name := importable_name(reward)) is None:
                raise ValueError(
                    f"a dataset stores its environment, so the reward {plugin_name(reward)} must be a "
                    "function at the top of a module that can be imported; reward_parameters can hold values"
                )
            arguments["reward"] = name
        parameters = {"reward_parameters": arguments.get("reward_parameters")}
        if "parts" in arguments:
            arguments["parts"] = [part.as_argument() for part in self.parts]
            parameters["parts' parameters"] = arguments["parts"]
        for name, values in parameters.items():
            try:
                json.dumps(values, allow_nan=False)
            except (TypeError, ValueError) as error:
                raise ValueError(f"a dataset stores its {name}, so JSON must hold them: {error}") from None
        return arguments

    @property
    def parts(self) -> tuple[ChosenPart, ...]:
        """Those that the arguments give."""
        return checked_parts(self.arguments.get("parts"))

    def options(self) -> list[str]:
        """The arguments as words of the command line. An array or a lambda can only be hinted at."""
        values = _plain(self.arguments)
        values.pop("parts", None)
        parameters = values.pop(REWARD_TABLE, None) or {}
        values |= {f"{REWARD_TABLE}.{name}": value for name, value in parameters.items()}
        if isinstance(values.get("coupling"), list):
            values["coupling"] = "FILE"
        words = []
        for part in self.parts:
            words += ["--part", part.origin]
            for name, value in part.parameters.items():
                values[f"{part.name}.{name}"] = "ARRAY" if isinstance(value, np.ndarray) else _plain(value)
        for name, value in values.items():
            words += ["--set", f"{name}={_as_text(value)}"]
        return words

    def make(self, render_mode: str | None = None) -> bdris_env.BDRISEnv:
        spec = self._spec()
        env = bdris_env.BDRISEnv(render_mode, **spec.kwargs)
        env.spec = spec
        return env

    def make_vec(self, num_envs: int) -> bdris_env.BDRISVectorEnv:
        spec = self._spec()
        env = bdris_env.BDRISVectorEnv(num_envs, **spec.kwargs)
        env.spec = spec
        return env

    def _spec(self) -> EnvSpec:
        """An environment must know its id, as after `gym.make`, because a rule's defaults may follow it."""
        registered = gym.spec(self.env_id)
        return replace(registered, kwargs=registered.kwargs | self.arguments)


def identity(config: bdris_env.Config) -> dict[str, Any]:
    """Every argument. A channel file is named by its content, so that it may move; so is a matrix."""
    values = dict(vars(config))
    if isinstance(config.channel_file, tuple):  # a file's name may be that of its array
        values["channel_file"] = [f"{path.stem} {_digest(path)}" for path in file_list(config.channel_file)]
    elif config.channel_file is not None:
        values["channel_file"] = _digest(Path(config.channel_file).expanduser())
    if isinstance(config.coupling, tuple):
        values["coupling"] = "sha256:" + hashlib.sha256(repr(config.coupling).encode()).hexdigest()
    values["reward"] = config.reward and plugin_name(config.reward)
    values["reward_parameters"] = _as_json(config.reward_parameters)
    values["parts"] = {part.name: _described(part) for part in config.parts}
    del values["coupling_parameters"]  # it only said how to read the matrix
    return values


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()


def stored_identity(stored: Mapping[str, Any]) -> dict[str, Any]:
    """An argument that a later release added had its default value when `stored` was written."""
    return identity(unchecked_config({})) | dict(stored)


def changed_arguments(
    stored: Mapping[str, Any], config: bdris_env.Config, also_free: Sequence[str] = ()
) -> list[str]:
    """How `config` differs for a policy that was made for the `stored` one, one phrase an argument."""
    ignored = dict.fromkeys((*_FREE_ARGUMENTS, *also_free))
    if stored.get("channel_seed") is None:  # what was made for all channels suits any one of them
        ignored["channel_seed"] = None
    return differences(stored_identity(stored) | ignored, identity(config) | ignored)


def with_values(arguments: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """`reward_parameters.NAME` sets one of those and keeps the others."""
    merged = dict(arguments)
    for name, value in values.items():
        if name.startswith(f"{REWARD_TABLE}."):
            merged[REWARD_TABLE] = {**(merged.get(REWARD_TABLE) or {}), name.partition(".")[2]: value}
        else:
            merged[name] = value
    return merged
