"""Seeing through the wrappers of Gymnasium and Stable-Baselines3."""

import warnings
from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np
from gymnasium import spaces, wrappers

from bdris_solvers._numerics import Array

from .env import BDRISEnv
from .vector import BDRISVectorEnv

_ACTION_WRAPPERS = (gym.ActionWrapper, gym.vector.VectorActionWrapper)
_OBSERVATION_WRAPPERS = (gym.ObservationWrapper, gym.vector.VectorObservationWrapper)


class Wrapped(NamedTuple):
    """One of our environments, and each wrapper around it with what that wraps, from the inside out."""

    env: BDRISEnv | BDRISVectorEnv
    layers: tuple[tuple[Any, Any], ...] = ()

    def action_map(self) -> tuple[Array | float, Array | float]:
        """The scale and offset that make the environment's action the outermost wrapper's."""
        scale: Array | float = 1.0
        offset: Array | float = 0.0
        for wrapper, inner in self.layers:
            outside, inside = _single_space(wrapper, "action"), _single_space(inner, "action")
            kind = vars(wrapper).get("wrapper", wrapper)  # a vector wrapper may apply a single one
            if isinstance(kind, wrappers.RescaleAction) and inside.is_bounded():
                ratio = (outside.high - outside.low.astype(float)) / (inside.high - inside.low)
                scale, offset = scale * ratio, outside.low + (offset - inside.low) * ratio
            elif not isinstance(kind, wrappers.ClipAction) and (
                isinstance(wrapper, _ACTION_WRAPPERS) or outside != inside
            ):
                raise ValueError(
                    f"{type(wrapper).__name__} changes actions in a way that this policy cannot undo: make "
                    "the policy for the environment inside it, and convert its actions yourself"
                )
            elif _has_a_step_of_its_own(wrapper):
                warnings.warn(
                    f"{type(wrapper).__name__} has a step of its own: this policy assumes that it passes "
                    "actions on unchanged",
                    stacklevel=2,
                )
        return scale, offset

    def action_type(self) -> Any:
        return _single_space(self.env, "action").dtype

    def sizes(self) -> tuple[Any, ...]:
        """The shapes of one observation and of one action."""
        return tuple(_single_space(self.env, kind).shape for kind in ("observation", "action"))

    def refuse_changed_observations(self) -> None:
        for wrapper, inner in self.layers:
            if (
                isinstance(wrapper, _OBSERVATION_WRAPPERS)
                or vars(wrapper).get("norm_obs")
                or _single_space(wrapper, "observation") != _single_space(inner, "observation")
            ):
                raise ValueError(
                    f"{type(wrapper).__name__} changes the observations that this policy was trained on: "
                    "use it on the environment inside"
                )


def _has_a_step_of_its_own(wrapper: Any) -> bool:
    """The libraries' other wrappers are known to leave actions alone."""
    return type(wrapper).step.__module__.partition(".")[0] not in ("gymnasium", "stable_baselines3", "minari")


def _single_space(env: Any, kind: str) -> Any:
    return getattr(env, f"single_{kind}_space" if isinstance(env, gym.vector.VectorEnv) else f"{kind}_space")


def unwrap(env: Any) -> list[Wrapped]:
    """Our environments inside `env`, in the order of its observations."""
    if isinstance(env, BDRISEnv | BDRISVectorEnv):
        return [Wrapped(env)]
    parts = getattr(env, "__dict__", {})
    if "envs" in parts:
        return [found for member in env.envs for found in unwrap(member)]
    for name in ("env", "venv"):
        if name in parts:
            inner = getattr(env, name)
            return [Wrapped(ours, (*layers, (env, inner))) for ours, layers in unwrap(inner)]
    raise ValueError(
        f"{type(env).__name__} holds no BD-RIS environment in this process: "
        "use gym.make, gym.make_vec or DummyVecEnv"
    )


def batch_size(env: Any, observation: Any) -> int | None:
    """How many of `env`'s observations `observation` holds; None for one that is not in a batch."""
    space = _single_space(env, "observation")
    while isinstance(space, spaces.Dict | spaces.Tuple) and isinstance(observation, dict | tuple):
        key: Any = next(iter(space.keys())) if isinstance(space, spaces.Dict) else 0
        space, observation = space[key], observation[key]
    return np.shape(observation)[0] if np.ndim(observation) > len(space.shape or ()) else None
