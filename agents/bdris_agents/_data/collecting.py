"""Collecting expert demonstrations.

Episodes wait as single files in a hidden folder. The dataset is assembled there too, and one rename
publishes it, because Minari would load a half-written dataset as if it were whole.
"""

import errno
import os
import shutil
import warnings
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np

from bdris_env import BDRISEnv, Config
from bdris_env._arguments import hardware_in
from bdris_solvers._numerics import check

from .._jobs import (
    EVALUATION_SEEDS,
    VALIDATION_SEEDS,
    Scenario,
    Workers,
    atomic,
    differences,
    edited_plugins,
    exclusive,
    flush_to_disk,
    header,
    identity,
    inputs_of,
    note,
    read_json,
    require,
    stored_identity,
    warn_if_other_code,
    warn_if_unrecorded,
    write_json,
)
from .._scoring import EXPERTS, built_in, teacher, usual_expert
from .demonstrations import FIDELITY, TRANSITION_KEYS, demonstrate, describe_labels, label_report
from .store import check_place, create_namespace, dataset_id, folders, open_dataset

_HDF5_CACHE_BYTES, _HDF5_BYTES_AN_EPISODE = 32 * 2**20, 64 * 2**10
_NOTABLE_LOSS, _NOTABLE_MISSES = 0.005, 0.02


def _changes(stored: Mapping[str, Any], settings: Mapping[str, Any], env: BDRISEnv) -> str:
    no_settings = dict.fromkeys(("package_version", "inputs", "labels"))
    old = {**stored, "config": stored_identity(stored["config"])}
    if changed := differences(old | no_settings, {**settings} | no_settings):
        return "; ".join(changed)
    edited = edited_plugins(stored.get("inputs"), env.config)
    return edited and f"{edited} has been edited"


def collect(
    env_id: str,
    episodes: int,
    dataset: str,
    seed: int = 0,
    *,
    method: str | None = None,
    noise: float = 0.0,
    channels: bool = False,
    arguments: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Any:
    """Record the expert's episodes with seeds `seed`, `seed` + 1, ... and return the Minari dataset.

    After an interruption the same call resumes, and ends with the same data.

    Args:
        method: a solver's name, `predictive`, `genie`, `best-predictive`, `best-genie` or a rule. By
            default `fp-psla`; with tracking `probing`, and with traffic `give-up`.
        noise: standard deviation of exploration noise on the action; `expert_action` stays clean.
        channels: also keep H, E, G and the weights that the expert solved for, and its Θ and W.
        overwrite: replace a dataset, or an unfinished collection, that has this name.
    """
    require("data")
    name, scenario, workers = (
        dataset_id(dataset),
        Scenario.of(env_id, arguments, "train"),
        Workers(jobs, scheduler, progress),
    )
    seeds = range(check.integer("seed", seed, 0, 2**62), seed + check.integer("episodes", episodes, 1))
    if seeds.start < VALIDATION_SEEDS.stop and seeds.stop > EVALUATION_SEEDS.start:
        raise ValueError(
            f"seeds from {EVALUATION_SEEDS.start} to {VALIDATION_SEEDS.stop - 1} are kept for evaluation"
        )
    env = scenario.make()
    method = usual_expert(env.config) if method is None else method
    check.choice("method", method, EXPERTS)
    method = built_in(method)
    teacher(method, env)
    settings = header("dataset") | {"env_id": env_id, "config": identity(env.config), "expert": method}
    settings |= {
        "seed": seeds.start,
        "episodes": len(seeds),
        "noise": check.number("noise", noise, 0),
        "channels": channels,
        "inputs": inputs_of(env.config),
    }

    folder, staging = folders(name)
    if folder.exists() and not overwrite:
        if not (folder / "data").exists():
            check_place(name, folder)
            raise FileExistsError(f"{folder} is not a dataset: choose another name, or overwrite it")
        existing, stored = open_dataset(name)
        if changed := _changes(stored, settings, env):
            raise FileExistsError(
                f"the dataset {name} exists ({changed}): choose another name, or overwrite it"
            )
        warn_if_unrecorded(stored.get("inputs"), env, f"the dataset {name}")
        warn_if_other_code(stored.get("inputs"), f"the dataset {name} is")
        if progress:
            note(f"the dataset {name} is already complete")
        if (staging / "published").exists():
            shutil.rmtree(staging, ignore_errors=True)
        return existing
    check_place(name, folder)
    with exclusive(staging):
        _prepare(staging, settings, overwrite, env)
        missing = [seed for seed in seeds if not (staging / f"{seed}.npz").exists()]
        play = partial(demonstrate, scenario, method, noise=noise, channels=channels)
        for finished, episode in workers.run("episodes", play, missing, len(seeds) - len(missing)):
            with atomic(staging / f"{finished}.npz") as temporary:
                np.savez(temporary, **episode)
        labels = label_report(_fidelities(staging, seeds))
        _assemble(staging, name, scenario, settings | {"labels": labels}, seeds)
        check_place(name, folder)  # again, for another collection may have ended meanwhile
        create_namespace(name)
        _publish(staging, folder)
    if labels and (abs(labels["kept"] - 1) > _NOTABLE_LOSS or labels["missed"] > _NOTABLE_MISSES):
        warnings.warn(describe_labels(labels) + _better_mode(env.config), stacklevel=2)
    return open_dataset(name)[0]


def _better_mode(config: Config) -> str:
    mode = "matrix" if hardware_in(config).reaches_all or config.imperfect_knowledge else "components"
    return "" if mode == config.action_mode else f": action_mode={mode!r} loses nothing"


def _fidelities(staging: Path, seeds: range) -> Iterator[Any]:
    for seed in seeds:
        with np.load(staging / f"{seed}.npz") as episode:
            if FIDELITY in episode:
                yield episode[FIDELITY]


def _prepare(staging: Path, settings: Mapping[str, Any], overwrite: bool, env: BDRISEnv) -> None:
    path = staging / "settings.json"
    if path.exists():
        stored = read_json(path, "dataset")
        changed = _changes(stored, settings, env)
        if not changed:
            warn_if_unrecorded(stored.get("inputs"), env, "the unfinished collection")
            warn_if_other_code(stored.get("inputs"), "the episodes that are already collected come")
            return
        if not overwrite:
            raise ValueError(
                f"an unfinished collection has other settings ({changed}): use those, or overwrite it"
            )
        path.unlink()
    for stale in staging.glob("*.npz"):
        stale.unlink()
    write_json(path, settings)


def _assemble(
    staging: Path, name: str, scenario: Scenario, settings: Mapping[str, Any], seeds: range
) -> None:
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
    shutil.rmtree(target, ignore_errors=True)
    target.mkdir()
    env, registered = scenario.make(), gym.spec(scenario.env_id)
    spec = replace(registered, kwargs=registered.kwargs | scenario.arguments)
    try:
        storage = MinariStorage.new(target / "data", env.observation_space, env.action_space, spec)
        storage.update_metadata(
            {
                "dataset_id": name,
                "minari_version": minari.__version__,
                "algorithm_name": settings["expert"],
                "bdris": settings,
            }
        )
        storage.update_episodes(buffers())
    except (OSError, RuntimeError) as error:  # HDF5 reports a full disk as either
        shutil.rmtree(target, ignore_errors=True)
        cause = getattr(error, "strerror", None) or error
        raise OSError(
            f"cannot write the dataset (its episodes are kept; run again to finish): {cause}"
        ) from None
    for path in (target / "data").iterdir():
        flush_to_disk(path)


def _publish(staging: Path, folder: Path) -> None:
    (staging / "published").touch()
    if folder.exists():
        shutil.rmtree(staging / "replaced", ignore_errors=True)
        folder.rename(staging / "replaced")
    (staging / "dataset").rename(folder)
    shutil.rmtree(staging)
