"""Run folders: `run.json` says what was asked, and `model.zip` is the latest checkpoint."""

import json
import warnings
import zipfile
import zlib
from pathlib import Path
from typing import Any

from bdris_env._simulation import unwrap

from .._jobs import (
    PRETRAINED,
    PathLike,
    edited_plugins,
    holds_seeds,
    read_json,
    read_seeds,
    run_of_seed,
    warn_if_unrecorded,
)
from .._networks import own_random_state, standard_torch
from .matching import checked_match
from .pretrained import load_pretrained
from .readers import READERS
from .trained import MODEL_CLASSES, TrainedPolicy, load_for_playing, read_statistics
from .weights import fill

DESCRIPTION, CHECKPOINT, PROGRESS = "run.json", "model.zip", "progress.json"


def read_run(folder: Path) -> dict[str, Any]:
    if holds_seeds(folder):
        first = run_of_seed(folder, read_seeds(folder)[0])
        raise ValueError(f"{folder} holds a run for each of several seeds: choose one, such as {first}")
    if not (folder / DESCRIPTION).is_file():
        raise FileNotFoundError(f"{folder} is not a run folder: it has no {DESCRIPTION}")
    return read_json(folder / DESCRIPTION, "run")


def read_progress(folder: Path) -> dict[str, Any]:
    """The learning curve up to the checkpoint. It lives in the checkpoint, so the two cannot disagree."""
    try:
        with zipfile.ZipFile(folder / CHECKPOINT) as archive:
            if member := archive.testzip():
                raise zipfile.BadZipFile(f"the checksum of its {member} is wrong")
            return json.loads(archive.read(PROGRESS))
    except FileNotFoundError:
        raise FileNotFoundError(f"{folder} has no checkpoint yet: run its train command again") from None
    except (zipfile.BadZipFile, KeyError, zlib.error, EOFError) as error:
        raise ValueError(f"{folder / CHECKPOINT} is damaged: {error}") from None


def load_policy(folder: PathLike, env: Any, *, allow_mismatch: bool = False) -> Any:
    """Load a trained agent. This needs the extra `train`.

    Loading a checkpoint of Stable-Baselines3 can run code from it, so load only runs that you trust.

    Args:
        folder: a run folder of `train`, or "pretrained" for the agent that comes with the task.
        env: the environment that the agent will act in: single or vector, wrapped or not.
        allow_mismatch: accept an environment whose arguments differ from those of the training. Even without
            it, `unfolded` takes any number of elements, and `direct` any power too.

    Returns:
        A policy whose `predict(observation)` gives the action and None, as in Stable-Baselines3.

    Example:
        >>> import gymnasium as gym
        >>> from bdris_agents import load_policy
        >>> env = gym.make("BDRIS-Mobile-v1")
        >>> observation, _ = env.reset(seed=0)
        >>> load_policy("pretrained", env).predict(observation)[0].shape
        (40,)
    """
    if folder == PRETRAINED and not Path(folder, DESCRIPTION).is_file():
        return load_pretrained(env, allow_mismatch)
    with standard_torch(), own_random_state():
        return _load_run(Path(folder).expanduser(), env, allow_mismatch)


def _load_run(folder: Path, env: Any, allow_mismatch: bool) -> Any:
    wrapped = unwrap(env)[0]
    run, [world, *_] = read_run(folder), wrapped.env.worlds
    read_progress(folder)
    changed = checked_match(run, world.config, folder, allow_mismatch)
    if edited := edited_plugins(run.get("inputs"), world.config, False, run["config"]):
        warnings.warn(f"{edited} has been edited since {folder} was trained", stacklevel=3)
    warn_if_unrecorded(run.get("inputs"), wrapped.env, folder)
    if reader := READERS.get(run["algo"]):
        weights = reader.weights_in(folder / CHECKPOINT)
        policy = reader.policy(env, run["settings"], weights)
        fill(policy.network, weights, folder, changed)
        return policy
    wrapped.refuse_changed_observations()
    model = load_for_playing(MODEL_CLASSES[run["algo"]], folder / CHECKPOINT)
    if (trained := (model.observation_space.shape, model.action_space.shape)) != wrapped.sizes():
        raise ValueError(
            f"the observations or actions of {folder} have another size here ({changed}): their shapes were "
            f"{trained[0]} and {trained[1]}, and are {' and '.join(map(str, wrapped.sizes()))}"
        )
    return TrainedPolicy(model, read_statistics(folder / CHECKPOINT), wrapped.action_map())
