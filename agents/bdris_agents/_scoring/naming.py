"""From a policy as the caller gave it to one that can travel to a worker, and its content."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from bdris_env import Config
from bdris_env._experts import ModelBasedPolicy
from bdris_env._parts import RULES
from bdris_solvers._methods import PAIRING
from bdris_solvers._numerics import check

from .._jobs import PRETRAINED, LocalFile, holds_seeds
from .._models import AS_A_FUNCTION, ModelFiles, find_model_files, portable
from .autodiff import AUTODIFF
from .experts import built_in, built_in_names, expert_names
from .own_solvers import OwnSolver
from .seeds import Seeds, members_of, seeds_in
from .teams import TeamPolicy
from .tuned_rules import TunedRule, holds_a_tuning, read_tuned_rule


def _saved_model(name: str) -> ModelFiles | LocalFile | None:
    path = Path(name).expanduser().resolve()
    if path.name == "model.zip" and path.is_file() and (path.parent / "run.json").is_file():
        return LocalFile(path.parent)
    return find_model_files(name)


def _own_seeds(folder: Path) -> list[str]:
    """The models in a user's subfolders seed-0, seed-1 and so on, from which `plot_curves` takes curves."""
    seeds = [] if (folder / "run.json").exists() else sorted(folder.glob("seed-*/"))
    for seed in seeds:
        if not (seed / "model.zip").is_file():
            raise FileNotFoundError(f"{seed} has no model.zip: save it there, or list each seed's model")
    return [str(seed / "model.zip") for seed in seeds]


def is_the_users(policy: Any) -> bool:
    """Whether it acts on observations that wrappers may have changed. Run folders know only ours."""
    return not isinstance(policy, OwnSolver | LocalFile | TunedRule | TeamPolicy) and not (
        isinstance(policy, str) and policy in built_in_names()
    )


def resolve_expert(expert: Any, config: Config) -> str | TunedRule:
    """Check a source of labels: a built-in one's name, or a folder of `tune`."""
    is_tuned = isinstance(expert, str | Path) and holds_a_tuning(expert)
    if is_tuned and expert not in expert_names():
        return read_tuned_rule(expert)
    check.choice("expert", expert, expert_names())
    if is_tuned:
        warnings.warn(f"the policy {expert} is built in; the tuned rule is ./{expert}", stacklevel=4)
    return built_in(expert, config)


def resolve(policy: Any, config: Config) -> Any:
    """Check a policy as the caller gave it. A run folder becomes a `LocalFile`."""
    if isinstance(policy, OwnSolver):
        return policy
    if isinstance(policy, list | tuple):
        return _resolve_seeds(policy, config)
    if isinstance(policy, Mapping):
        return TeamPolicy({name: _resolve_member(name, each, config) for name, each in policy.items()})
    if isinstance(policy, ModelBasedPolicy) and hasattr(policy, "has_stand_in"):
        return PRETRAINED  # a loaded agent, which each episode must load for its own environment
    if isinstance(policy, ModelBasedPolicy):
        raise ValueError(
            f"this {type(policy).__name__} reads the environment it was made for: pass its name, such as "
            "'oracle', its class, or its run folder"
        )
    if not isinstance(policy, str | Path):
        if not _can_act(policy):
            raise ValueError(
                f"a policy must be callable or have a predict method, unlike {type(policy).__name__}: "
                + AS_A_FUNCTION
            )
        return portable(policy)
    if policy in built_in_names():
        # A folder keeps the meaning that it had before a built-in policy took its name.
        is_run = Path(policy, "run.json").is_file() or holds_seeds(policy)
        later = str(policy).startswith("best") or policy in (*RULES, PRETRAINED, PAIRING.name, AUTODIFF)
        means_run = is_run and later
        if is_run:
            other = "the shipped agent" if policy == PRETRAINED else "the solver"
            meant = f"the run folder, not {other}" if means_run else f"built in; the run folder is ./{policy}"
            warnings.warn(f"the policy {policy} is {meant}", stacklevel=3)
        if not means_run:
            return resolve_expert(policy, config) if policy in expert_names() else str(policy)
    if holds_a_tuning(policy):
        return read_tuned_rule(policy)
    if holds_seeds(policy):
        return seeds_in(Path(policy).expanduser().resolve())
    if own_seeds := _own_seeds(Path(policy).expanduser()):
        return _resolve_seeds(own_seeds, config)
    if Path(policy).expanduser().is_dir():
        return LocalFile(Path(policy).expanduser().resolve())
    if (saved := _saved_model(str(policy))) is not None:
        return saved
    if isinstance(policy, Path) or "/" in policy:
        raise ValueError(f"no run folder at {policy}")
    if ":" not in policy:
        check.choice("policy or run folder", policy, built_in_names())
    return policy


def _resolve_seeds(given: Sequence[Any], config: Config) -> Seeds:
    if not given:
        raise ValueError("a list stands for an agent's training seeds, so it cannot be empty")
    members = [member for each in given for member in members_of(resolve(each, config))]
    for member in members:
        if type(member) is str and member in built_in_names():
            raise ValueError(
                f"a list stands for an agent's training seeds, so it cannot have the built-in {member}"
            )
    # Counting one agent twice would narrow the interval.
    known_by = [each if isinstance(each, str | ModelFiles) else id(each) for each in members]
    if len(set(known_by)) < len(members) or len(set(map(id, given))) < len(given):
        raise ValueError("a list stands for an agent's training seeds, so it cannot have one agent twice")
    return Seeds(members)


def _resolve_member(agent: str, given: Any, config: Config) -> Any:
    member = resolve(given, config) if isinstance(given, str | Path) or _can_act(given) else None
    if member is None or (member != "zero" and not is_the_users(member)) or isinstance(member, Seeds):
        kind = repr(given) if isinstance(given, str) else type(given).__name__
        raise ValueError(
            f"a team's {agent} must be a function of its observation, have a predict method, or be a model's "
            f"file or zero, unlike {kind}"
        )
    return member


def _can_act(policy: Any) -> bool:
    return callable(policy) or hasattr(policy, "predict")
