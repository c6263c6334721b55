"""An environment id with its arguments, and the ranges of seeds kept for each purpose."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

import bdris_env
import bdris_solvers
from bdris_env._config import check_names
from bdris_solvers import _checks as check

EVALUATION_SEEDS = range(1_000_000_000, 2_000_000_000)
VALIDATION_SEEDS = range(2_000_000_000, 3_000_000_000)


def training_seed(seed: int, offset: int) -> int:
    """An episode seed above both reserved ranges; each run's `seed` has 2^32 of its own."""
    return ((seed + 1) << 32) + offset


class LocalFile(str):
    """The path of a file or folder that travels with a task to a cluster's workers."""


@cache
def code_fingerprint() -> str:
    """Changes with the source of the solvers and the environments."""
    digest = hashlib.sha256()
    for package in (bdris_solvers, bdris_env):
        for path in sorted(Path(package.__path__[0]).rglob("*.py"), key=Path.as_posix):
            digest.update(path.read_text(encoding="utf-8").encode())
    return digest.hexdigest()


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
        plain = {
            name: value.tolist() if isinstance(value, np.ndarray | np.generic) else value
            for name, value in (arguments or {}).items()
        }
        if isinstance(plain.get("channel_file"), str | Path):
            plain["channel_file"] = LocalFile(Path(plain["channel_file"]).expanduser().resolve())
            plain.setdefault("channel_split", split)
        return cls(env_id, plain)

    def with_arguments(self, **arguments: Any) -> "Scenario":
        return replace(self, arguments=self.arguments | arguments)

    def make(self, render_mode: str | None = None) -> bdris_env.BDRISEnv:
        return bdris_env.BDRISEnv(render_mode, **gym.spec(self.env_id).kwargs | self.arguments)

    def make_vec(self, num_envs: int) -> bdris_env.BDRISVectorEnv:
        return bdris_env.BDRISVectorEnv(num_envs, **gym.spec(self.env_id).kwargs | self.arguments)


def identity(config: bdris_env.Config) -> dict[str, Any]:
    """Every argument, with a channel file named by its content, so that moving it changes nothing."""
    values = dict(vars(config))
    if config.channel_file is not None:
        with Path(config.channel_file).expanduser().open("rb") as file:
            values["channel_file"] = "sha256:" + hashlib.file_digest(file, "sha256").hexdigest()
    return values


def stored_identity(stored: Mapping[str, Any]) -> dict[str, Any]:
    """An argument that a later release added had its default value when `stored` was written."""
    return vars(bdris_env.Config()) | dict(stored)
