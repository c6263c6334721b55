"""Habits of other libraries that would silently spoil a result.

None of them offers a hook, so we look at who is calling. If a library changes, nothing is found or done.
"""

import sys
import traceback
import warnings
from types import FrameType, ModuleType

import gymnasium
from gymnasium.spaces import Discrete, MultiDiscrete, Space

_LAST_D3RLPY_THAT_SHIFTS = (2, 8)
_LAST_GYMNASIUM_THAT_MISCOUNTS = (1, 3)


def _caller(module: str, function: str) -> FrameType | None:
    """The running call of that function, if there is one."""
    if module not in sys.modules:
        return None
    for frame, _ in traceback.walk_stack(None):
        if frame.f_code.co_name == function and frame.f_globals.get("__name__") == module:
            return frame
    return None


def _release(library: ModuleType) -> tuple[int, ...]:
    return tuple(map(int, library.__version__.split(".")[:2]))


def warn_if_loaded_by_d3rlpy(action_space: Space) -> None:
    """d3rlpy's `get_minari` builds the dataset's environment, which is the only moment when our code runs."""
    if _caller("d3rlpy.datasets", "get_minari") is None:
        return
    if _release(sys.modules["d3rlpy"]) <= _LAST_D3RLPY_THAT_SHIFTS:
        warnings.warn(
            "d3rlpy's get_minari pairs the actions with the wrong observations in every episode but the "
            "first. Before training, mend its buffer: for episode, stored in zip(buffer.episodes, "
            "minari.load_dataset(name)): episode.observations[:] = stored.observations[:-1]",
            stacklevel=1,
        )
    if isinstance(action_space, Discrete):
        warnings.warn(
            f"d3rlpy guesses the number of actions from the data, which may not use all {action_space.n}. "
            "Call model.build_with_env(env) before you fit a model",
            stacklevel=1,
        )
    if isinstance(action_space, MultiDiscrete):
        warnings.warn(
            f"d3rlpy cannot learn these actions: it takes each for one choice, but each holds "
            f"{len(action_space)} choices. Collect the dataset with action_mode='components' instead",
            stacklevel=1,
        )


def warn_if_an_old_spec_cuts_the_episodes(episode_length: int) -> None:
    """`gym.make` turns the length in the spec that it was given into a limit, whatever the new length is."""
    making = _caller("gymnasium.envs.registration", "make")
    if making is None or making.f_locals.get("max_episode_steps") is not None:
        return
    limit = getattr(making.f_locals.get("env_spec"), "max_episode_steps", None)
    if limit is not None and limit < episode_length:
        warnings.warn(
            f"episode_length is {episode_length}, but the spec that this environment is made from ends every "
            f"episode after {limit} steps. Give max_episode_steps={episode_length} too",
            stacklevel=1,
        )


def warn_if_same_step_episodes_are_miscounted() -> None:
    """For a reset with that mode. The old wrapper expects every reset to take a step of its own."""
    if _release(gymnasium) > _LAST_GYMNASIUM_THAT_MISCOUNTS:
        return
    if _caller("gymnasium.wrappers.vector.common", "reset") is not None:
        warnings.warn(
            "before Gymnasium 1.4, RecordEpisodeStatistics leaves out the first step of each later episode "
            "under autoreset_mode='SameStep': upgrade Gymnasium, or use 'NextStep'",
            stacklevel=1,
        )


def supersuit_is_ending_an_episode() -> bool:
    """SuperSuit then writes the `info` of its reset over that of the episode's last step."""
    return _caller("supersuit.vector.markov_vector_wrapper", "step") is not None
