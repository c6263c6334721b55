"""Any policy, as a function from an observation to a move."""

import inspect
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bdris_env import BDRISEnv, OraclePolicy, RulePolicy, WorldView
from bdris_env._arguments import load_plugin
from bdris_env._experts import (
    RULES,
    ModelBasedPolicy,
    Plan,
)
from bdris_env._simulation import play_point
from bdris_solvers._numerics import Array

from .._jobs import PRETRAINED, LocalFile, require
from .experts import EXPERTS, planner_of
from .naming import SavedModel, resolve
from .own_solvers import Actor, Answer, OwnSolver


def make_actor(policy: Any, env: Any, seed: int, allow_mismatch: bool = False) -> Actor:
    """The actor for one episode of `env`, from a policy that `resolve` returned."""
    size = env.action_space.shape
    if isinstance(policy, OwnSolver):
        return policy.actor(env)
    if isinstance(policy, LocalFile) or policy == PRETRAINED:
        require("train")
        from .._runs import load_policy

        policy = load_policy(policy, env, allow_mismatch=allow_mismatch)
    elif isinstance(policy, SavedModel):
        from .._runs import PlainModel

        policy = PlainModel(
            Path(policy.model), Path(policy.normalisation) if policy.normalisation else None, env
        )
    elif policy == "random":
        rng = np.random.default_rng([seed, 1])
        return lambda observation: rng.uniform(-1, 1, size).astype(np.float32)
    elif policy == "zero":
        return lambda observation: np.zeros(size or (), np.float32)
    elif policy in RULES:
        policy = RulePolicy(env, policy)
    elif policy in EXPERTS:
        return answering(planner_of(policy, env).plan, env)
    elif isinstance(policy, str):
        policy = resolve(load_plugin("policy", policy), env.unwrapped.config)
    if isinstance(policy.func if isinstance(policy, partial) else policy, type):
        policy = policy(env)
    if (
        isinstance(policy, OraclePolicy | RulePolicy)
        and env is env.unwrapped
        and _acts_on_its_plan(type(policy))
    ):
        return answering(policy.plan, env)
    return _calling_predict(policy.predict) if hasattr(policy, "predict") else policy


def _acts_on_its_plan(kind: type[ModelBasedPolicy]) -> bool:
    return kind.predict is ModelBasedPolicy.predict and kind.act in (OraclePolicy.act, RulePolicy.act)


def play(env: BDRISEnv, move: Array | Answer) -> tuple[Array, float, bool, bool, dict[str, Any]]:
    return play_point(env, move.theta, move.W) if isinstance(move, Answer) else env.step(move)


def answering(plan_for: Callable[[WorldView], Plan], env: BDRISEnv) -> Actor:
    def act(observation: Array) -> Answer:
        plan = plan_for(env.worlds[0])
        return Answer(plan.theta, plan.W, plan.restarted, plan.fitted, plan.wsr_only)

    return act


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
