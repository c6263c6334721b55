"""Anything that names a policy, as a function from an observation to an action."""

import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

from bdris_env import BDRISEnv, OraclePolicy, PredictivePolicy
from bdris_env._config import load_plugin
from bdris_env._oracle import ModelBasedPolicy
from bdris_solvers import _checks as check
from bdris_solvers._runtime import Array
from bdris_solvers._solve import METHODS

from ._extras import require
from ._scenario import LocalFile, Scenario

Actor = Callable[[Array], Array]
EXPERTS = ("oracle", "genie", "predictive", *METHODS)
BUILT_IN = ("random", "zero", *EXPERTS)


def resolve(policy: Any) -> Any:
    """Check a policy as the caller gave it. A run folder becomes a `LocalFile`."""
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
        return "fp-psla" if policy == "oracle" else policy
    if Path(policy).expanduser().is_dir():
        return LocalFile(Path(policy).expanduser().resolve())
    if isinstance(policy, Path) or "/" in policy:
        raise ValueError(f"no run folder at {policy}")
    if ":" not in policy:
        check.choice("policy or run folder", policy, BUILT_IN)
    return policy


def scenario_for(policy: Any, scenario: Scenario) -> Scenario:
    """The compact action cannot say what the genie knows, nor manifold's Θ, which is no optimum."""
    if policy in ("genie", "manifold"):
        return scenario.with_arguments(action_mode="matrix", observation_mode="channels")
    return scenario


def expert(name: str, env: Any, warm_start: bool = True) -> OraclePolicy:
    if name == "predictive":
        return PredictivePolicy(env, warm_start=warm_start)
    return OraclePolicy(env, name if name in METHODS else "fp-psla", name == "genie", warm_start=warm_start)


def make_actor(policy: Any, env: BDRISEnv, seed: int, allow_mismatch: bool = False) -> Actor:
    """The actor for one episode of `env`, from a policy that `resolve` returned."""
    size = env.action_space.shape
    if isinstance(policy, LocalFile):
        require("train")
        from ._training.runs import load_policy

        policy = load_policy(policy, env, allow_mismatch=allow_mismatch)
    elif policy == "random":
        rng = np.random.default_rng([seed, 1])
        return lambda observation: rng.uniform(-1, 1, size).astype(np.float32)
    elif policy == "zero":
        return lambda observation: np.zeros(size or (), np.float32)
    elif isinstance(policy, str):
        policy = expert(policy, env) if policy in EXPERTS else resolve(load_plugin("policy", policy))
    if isinstance(policy, type):
        policy = policy(env)
    return _calling_predict(policy.predict) if hasattr(policy, "predict") else policy


def _calling_predict(predict: Callable[..., Any]) -> Actor:
    """Pass what `predict` takes of Stable-Baselines3's arguments, and carry a recurrent policy's state."""
    accepted = inspect.signature(predict).parameters
    offered: dict[str, Any] = {"deterministic": True, "state": None, "episode_start": np.ones(1, bool)}

    def act(observation: Array) -> Array:
        result = predict(observation, **{name: value for name, value in offered.items() if name in accepted})
        action, offered["state"] = result if isinstance(result, tuple) else (result, None)
        offered["episode_start"] = np.zeros(1, bool)
        return action

    return act
