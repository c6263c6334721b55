"""`parallel_env`, which loads PettingZoo only when it is called."""

from importlib.util import find_spec
from typing import Any

import gymnasium as gym

from bdris_solvers._numerics import check

from .env import BDRISEnv


def registered_ids() -> list[str]:
    return [name for name, spec in gym.registry.items() if spec.entry_point == "bdris_env:BDRISEnv"]


def parallel_env(env_id: str, *, max_episode_steps: int | None = None, **arguments: Any) -> Any:
    """The task `env_id` as a PettingZoo `ParallelEnv`. This needs the extra `teams`.

    Args:
        env_id: any of our ids, such as `BDRIS-Multi-v0`.
        max_episode_steps: truncate episodes after this many steps, if that is before `episode_length`.
        arguments: those of `gym.make(env_id, ...)`: the fields of `Config`, and `render_mode`.

    Returns:
        An environment with the agents `station`, `surface_0`, `surface_1` and so on, who share the reward.
        A surface sees its own channels and the users' weights, and sets its own Θ. The station sees the
        effective channel F, and sets the precoder. `join(actions)` gives the single-agent action that has
        the same reward, and `state()` the single-agent observation.
    """
    check.choice("environment", env_id, registered_ids())
    if find_spec("pettingzoo") is None:
        raise ModuleNotFoundError('this needs pettingzoo: run pip install ".[teams]" in a bdris-env checkout')
    from .parallel import BDRISParallelEnv

    return BDRISParallelEnv(BDRISEnv(**gym.spec(env_id).kwargs | arguments), max_episode_steps)
