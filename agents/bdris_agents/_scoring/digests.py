"""What can be seen of a policy's content, so that a change to it cannot pass unseen."""

import hashlib
import inspect
import json
from functools import partial
from pathlib import Path
from typing import Any

from bdris_env._arguments import load_plugin

from .._jobs import LocalFile, code_fingerprint, source_digest
from .._models import ModelFiles, weights_digest
from .experts import built_in_names
from .own_estimators import OwnEstimator
from .own_solvers import OwnSolver
from .seeds import Seeds
from .teams import TeamPolicy
from .tuned_rules import TunedRule
from .wrapping import Wrapped


def digest_of(policy: Any) -> str:
    """Of a resolved policy. A built-in one is known by the package's own code."""
    if isinstance(policy, Wrapped) and policy.beneath:
        policy = policy.policy
    built_in = type(policy) is str and policy in built_in_names()
    content = [policy, code_fingerprint()] if built_in else source_of(policy)
    return "sha256:" + hashlib.sha256(json.dumps(content).encode()).hexdigest()


def source_of(policy: Any) -> Any:
    """What can be seen of a policy's content, as plain data."""
    if isinstance(policy, Seeds):
        return [source_of(member) for member in policy.members]
    if isinstance(policy, Wrapped):
        return ["judged" if policy.judged else "wrapped", source_of(policy.policy)]
    if isinstance(policy, TunedRule):
        return [policy.name, dict(policy.parameters)]
    if isinstance(policy, TeamPolicy):
        return {name: source_of(member) for name, member in policy.members.items()}
    if isinstance(policy, ModelFiles):
        return [file and source_of(file) for file in (policy.model, policy.statistics)]
    if isinstance(policy, OwnSolver):
        return ["estimator" if isinstance(policy, OwnEstimator) else "solver", source_of(policy.function)]
    if isinstance(policy, LocalFile):
        path = Path(policy, "model.zip") if Path(policy).is_dir() else Path(policy)
        return hashlib.sha256(path.read_bytes()).hexdigest()
    if isinstance(policy, str):
        return policy if policy in built_in_names() else _code_and_weights(load_plugin("policy", policy))
    return _code_and_weights(policy)


def _code_and_weights(policy: Any) -> list[str | None]:
    is_code = inspect.isroutine(policy) or isinstance(policy, type | partial)
    return [source_digest(policy if is_code else type(policy)), weights_digest(policy)]
