"""Collecting expert demonstrations. Episodes wait as single files in a hidden folder."""

import contextlib
import warnings
from collections.abc import Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from bdris_env import BDRISEnv, Config
from bdris_env._arguments import hardware_in
from bdris_env._simulation import station_of
from bdris_solvers._numerics import check

from .._jobs import (
    EVALUATION_SEEDS,
    VALIDATION_SEEDS,
    PathLike,
    Scenario,
    Workers,
    atomic,
    differences,
    edited_plugins,
    exclusive,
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
from .._scoring import TunedRule, resolve_expert, side_by_side, teacher, usual_teacher
from .assembly import assemble, finish_publishing, publish
from .demonstrations import (
    FIDELITY,
    demonstrate,
    describe_labels,
    label_report,
    label_totals,
    rehearse_labels,
)
from .store import check_place, create_namespace, dataset_id, folders, open_dataset

_NOTABLE_LOSS, _NOTABLE_MISSES = 0.005, 0.02


def _changes(stored: Mapping[str, Any], settings: Mapping[str, Any], env: BDRISEnv) -> str:
    no_settings = dict.fromkeys(("package_version", "inputs", "labels", "label_totals"))
    old = {**stored, "config": stored_identity(stored["config"])}
    old["episodes"] = max(stored["episodes"], settings["episodes"])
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
    expert: PathLike | None = None,
    method: PathLike | None = None,
    noise: float = 0.0,
    channels: bool = False,
    arguments: Mapping[str, Any] | None = None,
    overwrite: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> Any:
    """Record an expert's episodes as a Minari dataset. This needs the extra `data`.

    After an interruption the same call resumes, and ends with the same data. With more `episodes` it extends
    a dataset, which stays as it is until the longer one is whole.

    Args:
        env_id: a task's id.
        episodes: how many episodes to record.
        dataset: the dataset's name. One without a version gets `-v0`.
        seed: the first episode's seed. The others follow it one by one.
        expert: a built-in solver or rule, or a folder of `tune`. The default is the task's usual rule
            if it has one, `best` for another link or objective, and otherwise `fp-psla`. With a
            part that changes a slot it is `autodiff`, and with soundings `best-genie`.
        method: another name for `expert`.
        noise: the standard deviation of Gaussian noise on the action that is taken. The label stays clean.
        channels: also keep H, E, G and the weights that the expert solved for, and its Θ and W. With
            soundings these are always kept, with the true channels, the `patterns` and the `measurements`.
        arguments: changes to the task's arguments, by name.
        overwrite: replace a dataset, or an unfinished collection, that has this name.
        jobs: how many local processes to use; −1 is one for each core.
        scheduler: the address of a Dask scheduler, to run on a cluster instead.
        progress: whether to show progress on standard error.

    Returns:
        The `MinariDataset`. An episode of T steps has T + 1 `observations`, and the label of each in
        `infos["expert_action"]`.

    Example:
        >>> from bdris_agents import collect
        >>> dataset = collect("BDRIS-IID-v0", 1, "tiny", arguments={"episode_length": 5})
        >>> dataset[0].infos["expert_action"].shape
        (6, 40)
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
    scenario.storable_arguments()
    folder, staging = folders(name)
    if expert is not None and method is not None:
        raise ValueError("method is another name for expert: give only one of them")
    if (named := method if expert is None else expert) is None:
        named = usual_teacher(env.config, None if overwrite else _expert_so_far(name, folder, staging))
    chosen = resolve_expert(named, env.config)
    teacher(chosen, env)
    channels = channels or not env.config.knows_the_channels
    if channels:
        station_of(env).require_a_configuring_action("keeping the channels with the expert's Θ and W")
    settings = header("dataset") | {"env_id": env_id, "config": identity(env.config), "expert": chosen}
    if isinstance(chosen, TunedRule):
        settings |= {"expert": chosen.name, "expert_parameters": chosen.parameters}
    settings |= {
        "seed": seeds.start,
        "episodes": len(seeds),
        "noise": check.number("noise", noise, 0),
        "channels": channels,
        "inputs": inputs_of(env.config),
    }

    finish_publishing(staging, folder)
    before = None if overwrite or not folder.exists() else _existing(name, folder, settings, env)
    if before is not None and before["episodes"] == len(seeds):
        if progress:
            note(f"the dataset {name} is already complete")
        return open_dataset(name)[0]
    check_place(name, folder)
    with exclusive(staging):
        _prepare(staging, settings, overwrite, env)
        added = seeds[before["episodes"] if before else 0 :]
        missing = [seed for seed in added if not (staging / f"{seed}.npz").exists()]
        play = partial(demonstrate, scenario, chosen, noise=noise, channels=channels)
        if missing:
            rehearse_labels(scenario, chosen, workers)
        groups = side_by_side(missing, chosen, env.config, workers)
        for finished, episode in workers.run_together(
            f"collecting {name}, episodes", play, groups, len(seeds) - len(missing)
        ):
            with atomic(staging / f"{finished}.npz") as temporary:
                np.savez(temporary, **episode)
        totals = label_totals(_fidelities(staging, added), before)
        labels = label_report(totals)
        described = settings | {"labels": labels, "label_totals": totals}
        assemble(staging, name, scenario, described, added, folder if before else None)
        check_place(name, folder)  # again, for another collection may have ended meanwhile
        create_namespace(name)
        publish(staging, folder)
    if labels and (abs(labels["kept"] - 1) > _NOTABLE_LOSS or labels["missed"] > _NOTABLE_MISSES):
        warnings.warn(describe_labels(labels) + _better_mode(env.config), stacklevel=2)
    return open_dataset(name)[0]


def _expert_so_far(name: str, folder: Path, staging: Path) -> str | None:
    """That of the unfinished collection, or else of the dataset. What cannot be read is reported later."""
    with contextlib.suppress(OSError, ValueError):
        if (staging / "settings.json").exists():
            return read_json(staging / "settings.json", "dataset")["expert"]
        if (folder / "data").exists():
            return open_dataset(name)[1]["expert"]
    return None


def _existing(name: str, folder: Path, settings: Mapping[str, Any], env: BDRISEnv) -> dict[str, Any]:
    """The settings of a dataset that `settings` repeat or extend."""
    if not (folder / "data").exists():
        check_place(name, folder)
        raise FileExistsError(f"{folder} is not a dataset: choose another name, or overwrite it")
    dataset, stored = open_dataset(name)
    changed = _changes(stored, settings, env)
    if not changed and dataset.total_episodes != stored["episodes"]:
        changed = f"it has {dataset.total_episodes} episodes, of which {stored['episodes']} were collected"
    if changed:
        raise FileExistsError(f"the dataset {name} exists ({changed}): choose another name, or overwrite it")
    warn_if_unrecorded(stored.get("inputs"), env, f"the dataset {name}")
    warn_if_other_code(stored.get("inputs"), f"the dataset {name} is")
    return stored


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
    if path.exists() and any(staging.glob("*.npz")):  # without an episode, nothing is lost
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
