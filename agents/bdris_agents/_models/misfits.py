"""Why a model's shapes do not fit: which argument would make an environment that they do fit."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import gymnasium as gym

from bdris_env import BDRISEnv, Config
from bdris_env._parts import ACTION_MODES, OBSERVATION_MODES
from bdris_env._simulation import registered_ids

Shapes = tuple[Any, Any]
_SIZES = (1, 2, 3, 4, 6, 8, 10, 12, 16, 20, 24, 32, 36, 48, 64, 100, 128, 256)
_LIKELY_VALUES: dict[str, tuple[Any, ...]] = {
    "action_mode": (*ACTION_MODES,)[::-1],  # `matrix` is more usual than `residual`, which has its shapes
    "observation_mode": OBSERVATION_MODES,
    "moves": ("continuous", "discrete"),
    "direct_link": (False, True),
    "num_users": _SIZES,
    "num_antennas": _SIZES,
    "num_elements": _SIZES,
    "group_size": (None, 1, 2, 4, 8),
    "csi_history": (1, 2, 3, 4, 5, 8),
}


def shapes_of(env: Any) -> Shapes:
    return env.observation_space.shape, env.action_space.shape


def misfit(name: object, trained: Shapes, env: Any, action_mode: str | None = None) -> str:
    """For a model `name` whose observations and actions have the `trained` shapes, and any known mode."""
    (observations, actions), present = trained, shapes_of(env)
    advice = _advice(trained, env.unwrapped.config, action_mode)
    return (
        f"{name} takes observations of the shape {observations} and gives actions of the shape {actions}, "
        f"but this environment has {present[0]} and {present[1]}: {advice}"
    )


def _advice(trained: Shapes, config: Config, action_mode: str | None) -> str:
    arguments = {name: value for name, value in vars(config).items() if name != "observation_mode"}
    if _fits(trained, dict(vars(config))):
        return "it was probably trained without your wrapper"
    known = {} if action_mode in (None, config.action_mode) else {"action_mode": action_mode}
    for guess in _likely_changes() if config.channel_file is None and not config.plugins else ():
        change = guess | known
        if _fits(trained, arguments | change):
            listed = " and ".join(f"{name}={value!r}" for name, value in change.items())
            return f"it was probably trained with {listed}, which gives those shapes"
    for env_id in registered_ids():
        if _fits(trained, gym.spec(env_id).kwargs):
            return f"it was probably trained on {env_id}, which has those shapes"
    return (
        "give the arguments and the wrapper that it was trained with. The shapes follow from action_mode, "
        "observation_mode, num_users, num_antennas, num_elements and a few others"
    )


def _likely_changes() -> Iterator[dict[str, Any]]:
    yield from ({name: value} for name, values in _LIKELY_VALUES.items() for value in values)
    yield from ({"num_users": size, "num_antennas": size} for size in _SIZES)


def _fits(trained: Shapes, arguments: dict[str, Any]) -> bool:
    with contextlib.suppress(ValueError), warnings.catch_warnings(action="ignore"):
        return shapes_of(BDRISEnv(**arguments)) == trained
    return False
