"""Any policy, as a function from an observation to a move."""

import inspect
import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from gymnasium.spaces import Discrete, MultiDiscrete

from bdris_env import BDRISEnv, OraclePolicy, RulePolicy, WorldView
from bdris_env._arguments import load_plugin
from bdris_env._experts import ModelBasedPolicy, Plan
from bdris_env._parts import RULES, configures
from bdris_env._simulation import play_point
from bdris_solvers._numerics import Array

from .._jobs import PRETRAINED, LocalFile, require
from .._models import Tell, as_player, check_normalising_wrappers, explaining_failures, is_a_library_model
from .autodiff import AUTODIFF, autodiff_policy
from .experts import expert_names, planner_of
from .naming import resolve
from .own_solvers import Actor, OwnSolver
from .seeds import Seeds
from .teams import TeamPolicy
from .tuned_rules import TunedRule


def make_actor(policy: Any, env: Any, seed: int, allow_mismatch: bool = False, warn: bool = False) -> Actor:
    """The actor for one episode of `env`, from a policy that `resolve` returned.

    With `warn`, a warning tells each thing that must be assumed about how a user's model was trained.
    """
    size = env.action_space.shape
    tell: Tell = partial(warnings.warn, stacklevel=1) if warn else lambda assumption: None
    check_normalising_wrappers(env, tell)
    if isinstance(policy, OwnSolver):
        return policy.actor(env)
    if isinstance(policy, LocalFile) or policy == PRETRAINED:
        require("train")
        from .._runs import load_policy

        policy = load_policy(policy, env, allow_mismatch=allow_mismatch)
    elif policy == "random":
        rng = np.random.default_rng([seed, 1])
        if isinstance(env.action_space, MultiDiscrete):
            return lambda observation: rng.integers(env.action_space.nvec)
        if isinstance(env.action_space, Discrete):
            return lambda observation: rng.integers(env.action_space.n)
        return lambda observation: rng.uniform(-1, 1, size).astype(np.float32)
    elif policy == "zero":
        return lambda observation: np.zeros(size or (), env.action_space.dtype)
    elif policy in RULES:
        policy = RulePolicy(env, policy)
    elif isinstance(policy, TunedRule):
        policy = RulePolicy(env, policy.name, **policy.parameters)
    elif policy == AUTODIFF:
        return answering(autodiff_policy(env).plan, env)
    elif policy in expert_names():
        return answering(planner_of(policy, env.config).plan, env)
    elif isinstance(policy, str):
        policy = resolve(load_plugin("policy", policy), env.unwrapped.config)
    if isinstance(policy, Seeds):
        raise ValueError(
            f"these are {len(policy.members)} training seeds, and one agent is needed here: choose one"
        )
    if isinstance(policy, TeamPolicy):
        if env is not env.unwrapped:
            raise ValueError("a team cannot play through Gymnasium's wrappers")
        return policy.actor(env, partial(make_actor, seed=seed, allow_mismatch=allow_mismatch, warn=warn))
    if isinstance(policy.func if isinstance(policy, partial) else policy, type):
        policy = policy(env)
    if (
        isinstance(policy, OraclePolicy | RulePolicy)
        and env is env.unwrapped
        and configures(env.config)
        and _acts_on_its_plan(type(policy))
    ):
        return answering(policy.plan, env)
    return _acting(as_player(policy, env, allow_mismatch, tell))


def _acting(policy: Any) -> Actor:
    act = _calling_predict(policy.predict) if hasattr(policy, "predict") else policy
    return explaining_failures(act, policy) if is_a_library_model(policy) else act


def _acts_on_its_plan(kind: type[ModelBasedPolicy]) -> bool:
    return kind.predict is ModelBasedPolicy.predict and kind.act in (OraclePolicy.act, RulePolicy.act)


def play(env: BDRISEnv, move: Array | Plan) -> tuple[Array, float, bool, bool, dict[str, Any]]:
    return play_point(env, move.theta, move.W, move.entries) if isinstance(move, Plan) else env.step(move)


def answering(plan_for: Callable[[WorldView], Plan], env: BDRISEnv) -> Actor:
    return lambda observation: plan_for(env.worlds[0])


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
