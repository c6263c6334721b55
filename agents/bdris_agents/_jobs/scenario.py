"""An environment id with its arguments, and the ranges of seeds kept for each purpose."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import bdris_env
import bdris_solvers
from bdris_env._arguments import check_names, importable_name, plain_coupling, plugin_name
from bdris_solvers._files import file_list
from bdris_solvers._numerics import check

EVALUATION_SEEDS = range(1_000_000_000, 2_000_000_000)
VALIDATION_SEEDS = range(2_000_000_000, 3_000_000_000)
REWARD_TABLE = "reward_parameters"
PRETRAINED = "pretrained"
REWARD_ARGUMENTS = ("reward", "reward_parameters")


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


@dataclass(frozen=True)
class Scenario:
    env_id: str
    arguments: dict[str, Any] = field(default_factory=dict)

    @classmethod
    def of(cls, env_id: str, arguments: Mapping[str, Any] | None, split: str) -> "Scenario":
        """Check the names and make the values plain. `split` is the default part of a channel file."""
        own = [name for name, spec in gym.registry.items() if spec.entry_point == "bdris_env:BDRISEnv"]
        check.choice("environment", env_id, own)
        check_names(arguments or {})
        plain = {name: _plain(value) for name, value in (arguments or {}).items()}
        if "reward_parameters" in plain:  # a function is to get its arrays as arrays
            plain["reward_parameters"] = (arguments or {})["reward_parameters"]
        if "coupling" in plain:
            plain["coupling"] = _plain(plain_coupling(plain["coupling"]))
        if (given := plain.get("channel_file")) is not None:
            # Only the folder is resolved: a lone array is known by its file's name, even if that is a link.
            files = [LocalFile(path.parent.resolve() / path.name) for path in file_list(given)]
            plain["channel_file"] = files if isinstance(given, list) else files[0]
            plain.setdefault("channel_split", split)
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
        try:
            json.dumps(arguments.get("reward_parameters"), allow_nan=False)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"a dataset stores its reward_parameters, so JSON must hold them: {error}"
            ) from None
        return arguments

    def make(self, render_mode: str | None = None) -> bdris_env.BDRISEnv:
        return bdris_env.BDRISEnv(render_mode, **gym.spec(self.env_id).kwargs | self.arguments)

    def make_vec(self, num_envs: int) -> bdris_env.BDRISVectorEnv:
        return bdris_env.BDRISVectorEnv(num_envs, **gym.spec(self.env_id).kwargs | self.arguments)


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
    # What JSON cannot hold is known by its type here, and by its effect in the record of the plug-ins.
    described = json.dumps(_plain(config.reward_parameters), default=plugin_name)
    return values | {"reward_parameters": json.loads(described, parse_constant=str)}


def _digest(path: Path) -> str:
    with path.open("rb") as file:
        return "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()


def stored_identity(stored: Mapping[str, Any]) -> dict[str, Any]:
    """An argument that a later release added had its default value when `stored` was written."""
    return vars(bdris_env.Config()) | dict(stored)


def with_values(arguments: Mapping[str, Any], values: Mapping[str, Any]) -> dict[str, Any]:
    """`reward_parameters.NAME` sets one of those and keeps the others."""
    merged = dict(arguments)
    for name, value in values.items():
        if name.startswith(f"{REWARD_TABLE}."):
            merged[REWARD_TABLE] = {**(merged.get(REWARD_TABLE) or {}), name.partition(".")[2]: value}
        else:
            merged[name] = value
    return merged
