"""From a policy as the caller gave it to one that can travel to a worker, and its content."""

import hashlib
import inspect
import warnings
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

from bdris_env import Config
from bdris_env._arguments import load_plugin
from bdris_env._experts import (
    RULES,
    ModelBasedPolicy,
)
from bdris_solvers._numerics import check

from .._jobs import PRETRAINED, LocalFile, require, source_digest
from .experts import BUILT_IN, built_in
from .own_solvers import OwnSolver
from .wrapping import Wrapped


class SavedModel(NamedTuple):
    """A file of Stable-Baselines3's own, and any of `VecNormalize`."""

    model: LocalFile
    normalisation: LocalFile | None


def _saved_model(name: str) -> SavedModel | LocalFile:
    require("train")
    from .._runs import find_normalisation

    stem, _, statistics = name.rpartition(".zip+") if ".zip+" in name else (name.removesuffix(".zip"), "", "")
    model = Path(stem + ".zip").expanduser().resolve()
    other = Path(statistics).expanduser().resolve() if statistics not in ("", "none") else None
    for path in filter(None, (model, other)):
        if not path.is_file():
            raise FileNotFoundError(f"no file at {path}")
    if model.name == "model.zip" and (model.parent / "run.json").is_file() and not statistics:
        return LocalFile(model.parent)
    other = other if statistics else find_normalisation(model)
    return SavedModel(LocalFile(model), LocalFile(other) if other else None)


def is_the_users(policy: Any) -> bool:
    """Whether it acts on observations that wrappers may have changed. Run folders know only ours."""
    return not isinstance(policy, OwnSolver | LocalFile) and not (
        isinstance(policy, str) and policy in BUILT_IN
    )


def source_of(policy: Any) -> Any:
    """What can be seen of a policy's content, as plain data."""
    if isinstance(policy, Wrapped):
        return ["wrapped", source_of(policy.policy)]
    if isinstance(policy, SavedModel):
        return [file and source_of(file) for file in policy]
    if isinstance(policy, OwnSolver):
        return ["solver", source_of(policy.function)]
    if isinstance(policy, LocalFile):
        path = Path(policy, "model.zip") if Path(policy).is_dir() else Path(policy)
        return hashlib.sha256(path.read_bytes()).hexdigest()
    if isinstance(policy, str):
        return policy if policy in BUILT_IN else source_digest(load_plugin("policy", policy))
    return source_digest(
        policy if inspect.isroutine(policy) or isinstance(policy, type | partial) else type(policy)
    )


def resolve(policy: Any, config: Config) -> Any:
    """Check a policy as the caller gave it. A run folder becomes a `LocalFile`."""
    if isinstance(policy, OwnSolver):
        return policy
    if isinstance(policy, ModelBasedPolicy):
        raise ValueError(
            f"this {type(policy).__name__} reads the environment it was made for: pass its name, such as "
            "'oracle', its class, or its run folder"
        )
    if not isinstance(policy, str | Path):
        if not callable(policy) and not hasattr(policy, "predict"):
            raise ValueError(
                f"a policy must be callable or have a predict method, unlike {type(policy).__name__}"
            )
        return policy
    if policy in BUILT_IN:
        # A folder keeps the meaning that it had before a built-in policy took its name.
        is_run = Path(policy, "run.json").is_file()
        means_run = is_run and (str(policy).startswith("best") or policy in (*RULES, PRETRAINED))
        if is_run:
            other = "the shipped agent" if policy == PRETRAINED else "the solver"
            meant = f"the run folder, not {other}" if means_run else f"built in; the run folder is ./{policy}"
            warnings.warn(f"the policy {policy} is {meant}", stacklevel=3)
        if not means_run:
            return built_in(str(policy), config)
    if Path(policy).expanduser().is_dir():
        return LocalFile(Path(policy).expanduser().resolve())
    if str(policy).endswith(".zip") or ".zip+" in str(policy):
        return _saved_model(str(policy))
    if isinstance(policy, Path) or "/" in policy:
        raise ValueError(f"no run folder at {policy}")
    if ":" not in policy:
        check.choice("policy or run folder", policy, BUILT_IN)
    return policy
