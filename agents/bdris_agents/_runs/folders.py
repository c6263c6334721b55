"""Run folders: `run.json` says what was asked, and `model.zip` is the latest checkpoint."""

import json
import warnings
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import torch

from bdris_env import Config
from bdris_env._simulation import unwrap

from .._jobs import (
    REWARD_ARGUMENTS,
    PathLike,
    differences,
    edited_plugins,
    identity,
    read_json,
    stored_identity,
    warn_if_unrecorded,
)
from .trained import MODEL_CLASSES, TrainedPolicy, load_for_playing, read_statistics
from .unfolded import UnfoldedPolicy, load_network

DESCRIPTION, CHECKPOINT, PROGRESS = "run.json", "model.zip", "progress.json"
# These choose which episodes are played and what they earn, not what an observation or an action means.
_FREE_ARGUMENTS = ("episode_length", "channel_split", *REWARD_ARGUMENTS)


@contextmanager
def one_torch_thread() -> Iterator[None]:
    """The networks are small: more threads only wait for each other, and change the rounding."""
    before = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        yield
    finally:
        torch.set_num_threads(before)


def read_run(folder: Path) -> dict[str, Any]:
    if not (folder / DESCRIPTION).is_file():
        raise FileNotFoundError(f"{folder} is not a run folder: it has no {DESCRIPTION}")
    return read_json(folder / DESCRIPTION, "run")


def read_progress(folder: Path) -> dict[str, Any]:
    """The learning curve up to the checkpoint. It lives in the checkpoint, so the two cannot disagree."""
    try:
        with zipfile.ZipFile(folder / CHECKPOINT) as archive:
            return json.loads(archive.read(PROGRESS))
    except FileNotFoundError:
        raise FileNotFoundError(f"{folder} has no checkpoint yet: run its train command again") from None
    except (zipfile.BadZipFile, KeyError) as error:
        raise ValueError(f"{folder / CHECKPOINT} is damaged: {error}") from None


def mismatch(stored: Mapping[str, Any], config: Config, free: tuple[str, ...] = ()) -> str:
    ignored = dict.fromkeys(_FREE_ARGUMENTS + free)
    return "; ".join(differences(stored_identity(stored) | ignored, identity(config) | ignored))


def load_policy(folder: PathLike, env: Any, *, allow_mismatch: bool = False) -> Any:
    """The policy of a run folder, with SB3's `predict`, for use in `env`.

    An environment that differs from the run's is refused unless `allow_mismatch`; `unfolded` takes any
    number of elements. Loading an SB3 checkpoint can run code from it: load only runs that you trust.
    """
    folder, wrapped = Path(folder), unwrap(env)[0]
    run, [world, *_] = read_run(folder), wrapped.env.worlds
    read_progress(folder)
    unfolded = run["algo"] == "unfolded"
    changed = mismatch(run["config"], world.config, ("num_elements",) if unfolded else ())
    if changed and not allow_mismatch:
        raise ValueError(
            f"{folder} was trained in another environment ({changed}): match it, or allow the mismatch"
        )
    if edited := edited_plugins(run.get("inputs"), world.config, False, run["config"]):
        warnings.warn(f"{edited} has been edited since {folder} was trained", stacklevel=2)
    warn_if_unrecorded(run.get("inputs"), wrapped.env, folder)
    if unfolded:
        return UnfoldedPolicy(env, load_network(folder / CHECKPOINT))
    wrapped.refuse_changed_observations()
    model = load_for_playing(MODEL_CLASSES[run["algo"]], folder / CHECKPOINT)
    if (model.observation_space.shape, model.action_space.shape) != wrapped.sizes():
        raise ValueError(f"the observations or actions of {folder} have another size here ({changed})")
    return TrainedPolicy(model, read_statistics(folder / CHECKPOINT), wrapped.action_map())
