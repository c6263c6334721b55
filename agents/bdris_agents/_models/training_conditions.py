"""Whether a model sees and does here what it did in training. What cannot be known is told."""

from collections.abc import Callable
from typing import Any

import gymnasium as gym
from gymnasium.wrappers import NormalizeObservation

Tell = Callable[[str], None]
_LOOK_ALIKE_MODES = {"residual": "matrix", "matrix": "residual"}


class HeldModel:
    """A model in memory, with what is known of its training."""

    def player(self, env: Any, allow_mismatch: bool, tell: Tell) -> Any:
        """An object with `predict`, for one episode of `env`."""
        raise NotImplementedError


def wrappers_of(env: Any) -> list[Any]:
    return [env, *wrappers_of(env.env)] if isinstance(env, gym.Wrapper) else []


def observation_wrappers(env: Any) -> list[type]:
    return [
        type(wrapper)
        for wrapper in wrappers_of(env)
        if isinstance(wrapper, gym.ObservationWrapper)
        or wrapper.observation_space != wrapper.env.observation_space
    ]


def check_normalising_wrappers(env: Any, tell: Tell) -> None:
    """A new wrapper has no statistics, and the saved model does not hold the trained ones."""
    for wrapper in wrappers_of(env):
        if isinstance(wrapper, NormalizeObservation) and (
            wrapper.update_running_mean or wrapper.obs_rms.count < 1
        ):
            state = "are empty" if wrapper.obs_rms.count < 1 else "keep changing"
            tell(
                f"the statistics of NormalizeObservation {state}, so a model that was trained in it does not "
                "see what it saw then: let your wrapper function set obs_rms to the trained wrapper's, and "
                "update_running_mean to False"
            )


def check_action_mode(name: str, trained_space: Any, env: Any, allow_mismatch: bool, tell: Tell) -> None:
    """`trained_space` is the model's action space, or None if its library keeps none."""
    present, trained = env.unwrapped.config.action_mode, getattr(trained_space, "action_mode", None)
    if trained is None and present in _LOOK_ALIKE_MODES:
        tell(
            f"{name} is assumed to be trained with action_mode={present!r}. It does not say so itself, and "
            f"{_LOOK_ALIKE_MODES[present]!r} actions have the same shape: set the action_mode of its training"
        )
    elif trained not in (None, present) and not allow_mismatch:
        raise ValueError(
            f"{name} was trained with action_mode={trained!r}, and this environment has {present!r}: "
            "match it, or allow the mismatch"
        )
