"""From episodes' files to a dataset.

It is assembled out of sight and published by a rename, because Minari would load a half-written dataset as
if it were whole.
"""

import errno
import os
import shutil
from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from .._jobs import Scenario, exclusive, flush_to_disk
from .demonstrations import FIDELITY, TRANSITION_KEYS

_HDF5_CACHE_BYTES, _HDF5_BYTES_AN_EPISODE = 32 * 2**20, 64 * 2**10


def assemble(
    staging: Path,
    name: str,
    scenario: Scenario,
    settings: Mapping[str, Any],
    seeds: range,
    earlier: Path | None,
) -> None:
    """The episodes of `seeds`, after a copy of those in any `earlier` dataset."""
    import minari
    from minari.data_collector import EpisodeBuffer
    from minari.dataset.minari_storage import MinariStorage

    def buffers() -> Iterator[Any]:
        for seed in seeds:
            # HDF5 crashes the process when it runs out of space, so stop before it does.
            unflushed = min(_HDF5_CACHE_BYTES, _HDF5_BYTES_AN_EPISODE * len(seeds))
            if shutil.disk_usage(staging).free < 2 * (staging / f"{seed}.npz").stat().st_size + unflushed:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            with np.load(staging / f"{seed}.npz") as episode:
                infos = {key: episode[key] for key in episode if key not in (*TRANSITION_KEYS, FIDELITY)}
                yield EpisodeBuffer(seed=seed, infos=infos, **{key: episode[key] for key in TRANSITION_KEYS})

    target = staging / "dataset"
    (staging / "published").unlink(missing_ok=True)
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    env, registered = scenario.make(), gym.spec(scenario.env_id)
    spec = replace(registered, kwargs=registered.kwargs | scenario.storable_arguments())
    try:
        if earlier is None:
            storage = MinariStorage.new(target / "data", env.observation_space, env.action_space, spec)
            storage.update_metadata({"dataset_id": name, "minari_version": minari.__version__})
        else:
            shutil.copytree(earlier, target, dirs_exist_ok=True)
            storage = MinariStorage.read(target / "data")
        storage.update_metadata({"algorithm_name": settings["expert"], "bdris": settings})
        storage.update_episodes(buffers())
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as either
        shutil.rmtree(target, ignore_errors=True)
        cause = getattr(error, "strerror", None) or error
        raise OSError(
            f"cannot write the dataset (its episodes are kept; run again to finish): {cause}"
        ) from None
    for path in filter(Path.is_file, target.rglob("*")):
        flush_to_disk(path)


def publish(staging: Path, folder: Path) -> None:
    (staging / "published").touch()
    if folder.exists():
        shutil.rmtree(staging / "replaced", ignore_errors=True)
        folder.rename(staging / "replaced")
    (staging / "dataset").rename(folder)
    shutil.rmtree(staging)


def finish_publishing(staging: Path, folder: Path) -> None:
    """After a kill between the two renames, the hidden folder holds the only copies."""
    if (staging / "published").exists():
        with exclusive(staging):
            if (staging / "replaced").exists() and (staging / "dataset").exists() and not folder.exists():
                (staging / "dataset").rename(folder)
            if not (staging / "dataset").exists():
                shutil.rmtree(staging, ignore_errors=True)
