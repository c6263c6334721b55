"""The user's wrappers around an environment. They change the score only if the caller asks for that."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import gymnasium as gym
from gymnasium.vector.utils import batch_space, create_empty_array, iterate

from bdris_env import BDRISEnv
from bdris_env._arguments import load_plugin
from bdris_solvers._numerics import check

from .._jobs import Scenario

Build = Callable[[], Any]


@dataclass(frozen=True)
class Wrapped:
    """A policy that plays in what `build` returns.

    If `judged`, its score is the reward that the wrappers return. One that plays `beneath` them sees and sets
    our own environment, as a solver must.
    """

    policy: Any
    build: Build
    judged: bool = False
    beneath: bool = False

    def environment(self) -> gym.Env[Any, Any]:
        return _built(self.build)


@dataclass(frozen=True)
class Judged:
    """The actor of a `Wrapped` policy that is judged by the wrappers' reward."""

    act: Callable[[Any], Any]
    beneath: bool

    def __call__(self, observation: Any) -> Any:
        return self.act(observation)


def is_judged_by_wrappers(score: str) -> bool:
    check.choice("score", score, ("task", "reward"))
    return score == "reward"


def zero_action(space: gym.Space[Any]) -> Any:
    """Of any space, such as one that a wrapper has widened."""
    zeros = next(iterate(batch_space(space, 1), create_empty_array(space, 1)))
    return zeros.clip(space.low, space.high) if isinstance(space, gym.spaces.Box) else zeros


def scenario_and_build(
    env: Any, arguments: Mapping[str, Any] | None, wrapper: Any, split: str = "eval"
) -> tuple[Scenario, Build | None]:
    """`env` is an id, or a function that builds one. The second result builds it with its wrappers."""
    if isinstance(env, gym.Env):
        raise ValueError("give an id, or a function that builds the environment, so that workers can too")
    if isinstance(env, str) and ":" not in env:
        scenario = Scenario.of(env, arguments, split)
        return scenario, None if wrapper is None else partial(_wrap, wrapper, scenario.make)
    if arguments:
        raise ValueError("the function that builds the environment sets its arguments: give no others")
    inner = _built(env).unwrapped
    assert isinstance(inner, BDRISEnv)
    scenario = Scenario.of(inner.spec.id if inner.spec else "BDRIS-IID-v0", vars(inner.config), split)
    return scenario, env if wrapper is None else partial(_wrap, wrapper, env)


def _function(what: str, given: Any) -> Callable[..., Any]:
    function = load_plugin(what, given) if isinstance(given, str) else given
    if not callable(function):
        raise ValueError(f"{what} must be a function or a class, unlike {type(function).__name__}")
    return function


def _wrap(wrapper: Any, build: Build) -> Any:
    return _function("the wrapper", wrapper)(_built(build))


def _built(build: Any) -> gym.Env[Any, Any]:
    env = _function("what builds the environment", build)()
    if not isinstance(env, gym.Env) or not isinstance(env.unwrapped, BDRISEnv):
        raise ValueError(
            f"expected a single BD-RIS environment in Gymnasium wrappers, not {type(env).__name__}"
        )
    return env


def adds_a_wrapper(build: Build) -> bool:
    return getattr(build, "func", None) is _wrap


@contextmanager
def beneath_wrappers(env: Any, stand_in: gym.Env[Any, Any]) -> Iterator[gym.Env[Any, Any]]:
    """`env`, with `stand_in` in the place of our environment for a while."""
    if not isinstance(env, gym.Wrapper):
        yield stand_in
        return
    last = env
    while isinstance(last.env, gym.Wrapper):
        last = last.env
    ours, last.env = last.env, stand_in
    try:
        yield env
    finally:
        last.env = ours
