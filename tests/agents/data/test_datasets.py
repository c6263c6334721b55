import errno
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import minari
import numpy as np
import pytest
from minari.dataset._storages import hdf5_storage

from bdris_agents import collect, evaluate, export_transitions
from bdris_agents._data import collecting as _datasets
from bdris_agents._jobs.storage import exclusive
from bdris_solvers import Problem, weighted_sum_rate
from support import COMMAND, gaussian, wait_for

SHORT = {"episode_length": 4}


def contents(dataset):
    return [
        [
            array.tobytes()
            for array in (e.observations, e.actions, e.rewards, *(e.infos[key] for key in sorted(e.infos)))
        ]
        for e in dataset.iterate_episodes()
    ]


def test_datasets_replay_in_a_new_process():
    rng = np.random.default_rng(0)
    np.savez("own.npz", H=gaussian(rng, 9, 6, 2), E=gaussian(rng, 9, 6, 3))
    collect("BDRIS-Stale-v0", 2, "lab/stale", 3, method="predictive", noise=0.1, arguments=SHORT)
    collect("BDRIS-Fair-v0", 1, "fair-v2", method="riemannian", arguments=SHORT | {"action_mode": "residual"})
    collect(
        "BDRIS-IID-v0", 1, "own", arguments=SHORT | {"channel_file": Path("own.npz"), "weights": np.ones(2)}
    )
    code = """
import minari
assert len(minari.list_local_datasets()) == 3
for name in ("lab/stale-v0", "fair-v2", "own-v0"):
    dataset = minari.load_dataset(name)
    env = dataset.recover_environment()
    for episode, metadata in zip(dataset, dataset.storage.get_episode_metadata(dataset.episode_indices)):
        assert (env.reset(seed=int(metadata["seed"]))[0] == episode.observations[0]).all()
        assert len(episode.rewards) == 4
        for action, reward in zip(episode.actions, episode.rewards):
            assert abs(env.step(action)[1] - reward) < 1e-6
"""
    subprocess.run([sys.executable, "-W", "error::UserWarning", "-c", code], check=True, cwd="datasets")


def test_exported_power_and_cost_are_those_of_the_row_s_own_action():
    arguments = SHORT | {"num_elements": 8, "min_rate_bps_hz": 2.0}
    episode = collect("BDRIS-Energy-v0", 1, "energy", noise=0.3, arguments=arguments)[0]
    export_transitions("energy", "energy.npz")
    flat = np.load("energy.npz")
    assert flat["cost"] == pytest.approx(np.maximum(2.0 - flat["rates"], 0).sum(axis=1), abs=1e-5)
    assert flat["cost"].any()
    assert flat["power_mw"].all()
    assert np.array_equal(flat["power_mw"], episode.infos["power_mw"][1:])


def test_noise_keeps_clean_labels_and_the_export_is_aligned(bdris):
    clean = collect("BDRIS-Mobile-v0", 2, "clean", arguments=SHORT)
    options = [
        "--episodes",
        2,
        "--noise",
        0.05,
        "--channels",
        "--npz",
        "flat.npz",
        "--set",
        "episode_length=4",
    ]
    assert bdris("collect", "BDRIS-Mobile-v0", "--dataset", "noisy", "--json", *options)["steps"] == 8
    flat = np.load("flat.npz")
    assert np.array_equal(flat["expert_action"][4:], clean[1].actions)
    assert np.std(flat["actions"] - flat["expert_action"]) == pytest.approx(0.05, rel=0.2)
    assert np.array_equal(flat["next_observations"][4:7], flat["observations"][5:])
    assert flat["rates"].sum(axis=1) == pytest.approx(flat["rewards"])
    assert list(flat["truncations"]) == [False, False, False, True] * 2
    solved = weighted_sum_rate(
        Problem(flat["H"][5], flat["E"][5], 100, noise=1e-11), flat["theta"][5], flat["W"][5]
    )
    assert solved == pytest.approx(clean[1].rewards[1], rel=0.005)
    settings = clean.storage.metadata["bdris"]
    assert (settings["format_version"], settings["expert"], settings["config"]["episode_length"]) == (
        1,
        "fp-psla",
        4,
    )


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
@pytest.mark.parametrize(("name", "jobs"), [("SIGKILL", 2), ("SIGINT", 1)])
@pytest.mark.processes
def test_an_interrupted_collection_resumes_to_the_same_data(bdris, name, jobs):
    command = [
        "collect",
        "BDRIS-Mobile-v0",
        "--dataset",
        "cut",
        "--episodes",
        "16",
        "--set",
        "episode_length=8",
    ]
    staging = Path("datasets/.bdris-partial/cut-v0")
    with subprocess.Popen(
        [*COMMAND, *command, "--jobs", str(jobs)],
        stderr=subprocess.PIPE,
        text=True,
        # A suite started in the background passes on an ignored SIGINT.
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        wait_for(lambda: len(list(staging.glob("[0-9]*.npz"))) >= 2)
        process.send_signal(getattr(signal, name))
        assert "Traceback" not in process.communicate(timeout=60)[1]  # returns once the workers have gone too
    assert process.returncode != 0 and minari.list_local_datasets() == {}
    assert "not finished" in bdris(
        "train", "BDRIS-Mobile-v0", "--algo", "bc", "--dataset", "cut", "--out", "a", fails=True
    )
    assert "noise was 0.0, now 0.1" in bdris(*command, "--noise", 0.1, fails=True)
    kept = len(list(staging.glob("[0-9]*.npz")))
    assert f", episodes: {kept + 1}/16" in bdris(*command).err
    whole = collect("BDRIS-Mobile-v0", 16, "whole", arguments={"episode_length": 8})
    assert contents(minari.load_dataset("cut-v0")) == contents(whole) and not staging.exists()


@pytest.mark.parametrize(
    ("owner", "name", "calls"),
    [(np, "savez", 2), (hdf5_storage, "_add_episode_to_group", 3), (Path, "rename", 0)],
)
def test_a_full_disk_at_any_stage_loses_nothing(monkeypatch, owner, name, calls):
    works, remaining = getattr(owner, name), iter(range(calls))

    def fills_up(*arguments, **options):
        if next(remaining, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")
        return works(*arguments, **options)

    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space left"):
        patch.setattr(owner, name, fills_up)
        collect("BDRIS-IID-v0", 3, "full", arguments=SHORT)
    assert minari.list_local_datasets() == {}
    assert contents(collect("BDRIS-IID-v0", 3, "full", arguments=SHORT)) == contents(
        collect("BDRIS-IID-v0", 3, "whole", arguments=SHORT)
    )


def test_hdf5_is_never_given_a_full_disk(monkeypatch):
    monkeypatch.setattr(shutil, "disk_usage", lambda path: SimpleNamespace(free=1000))
    monkeypatch.delattr(hdf5_storage, "_add_episode_to_group")
    with pytest.raises(OSError, match="its episodes are kept"):
        collect("BDRIS-IID-v0", 1, "full", arguments=SHORT)


def test_an_existing_dataset_is_replaced_only_when_asked(monkeypatch):
    first = contents(collect("BDRIS-IID-v0", 1, "mine", arguments=SHORT))
    with monkeypatch.context() as patch:
        patch.delattr(_datasets, "demonstrate")
        assert contents(collect("BDRIS-IID-v0", 1, "mine", arguments=SHORT)) == first
    with pytest.raises(FileExistsError, match="seed was 0, now 1"):
        collect("BDRIS-IID-v0", 1, "mine", 1, arguments=SHORT)
    assert contents(minari.load_dataset("mine-v0")) == first
    assert contents(collect("BDRIS-IID-v0", 1, "mine", 1, arguments=SHORT, overwrite=True)) != first
    with pytest.raises(FileNotFoundError, match="no dataset other"):
        export_transitions("other", "flat.npz")


@pytest.mark.skipif(os.name != "posix", reason="needs flock")
def test_two_collections_cannot_share_a_name():
    with (
        exclusive(Path("datasets/.bdris-partial/mine-v0")),
        pytest.raises(ValueError, match="another process"),
    ):
        collect("BDRIS-IID-v0", 1, "mine")


def test_a_cluster_gives_the_same_results_though_a_worker_dies(bdris, monkeypatch):
    from distributed import LocalCluster

    rng = np.random.default_rng(0)
    np.savez("own.npz", H=gaussian(rng, 20, 8, 2), E=gaussian(rng, 20, 8, 3))
    arguments = SHORT | {"channel_file": "own.npz"}
    whole = contents(collect("BDRIS-IID-v0", 24, "whole", arguments=arguments))
    scores = evaluate("BDRIS-IID-v0", "oracle", 3, arguments=arguments)
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 50}
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster:
        address, victims, save = cluster.scheduler_address, [cluster.workers[0].pid], np.savez
        assert (
            evaluate("BDRIS-IID-v0", "oracle", 3, arguments=arguments, scheduler=address)["wsr"]
            == scores["wsr"]
        )

        def save_and_kill(*given, **arrays):
            save(*given, **arrays)
            if victims:
                os.kill(victims.pop(), signal.SIGKILL)
                Path("own.npz").rename("away.npz")  # from now on no worker can have read it from this disk
            elif len(list(Path("datasets/.bdris-partial/far-v0").glob("*.npz"))) > 24 - 1:
                Path("away.npz").rename("own.npz")

        with monkeypatch.context() as patch:
            patch.setattr(np, "savez", save_and_kill)
            assert (
                contents(collect("BDRIS-IID-v0", 24, "far", arguments=arguments, scheduler=address)) == whole
            )
        small = ["--set", "num_users=1", "--set", "num_antennas=1", "--scheduler", address, "--json"]
        assert bdris("reproduce", "--elements", 2, "--draws", 1, *small)["draws"] == 1
        assert len(bdris("benchmark", "--episodes", 1, "--set", "episode_length=2", *small)["rows"]) == 7
        command = [
            "sweep",
            "BDRIS-IID-v0",
            "--vary",
            "episode_length=1,2",
            "--policy",
            "zero",
            "--episodes",
            1,
        ]
        assert (
            bdris(*command, *small)["rows"][1]["score"]
            == bdris(*command, *small[:4], "--json", "--out", "here")["rows"][1]["score"]
        )


def test_a_refused_or_failed_collection_does_not_block_the_corrected_one(monkeypatch):
    short = {"episode_length": 1}
    with pytest.raises(ValueError, match="keeping the channels"):
        collect("BDRIS-UAV-v0", 1, "mine", channels=True, arguments=short)
    with monkeypatch.context() as broken, pytest.raises(ZeroDivisionError):
        broken.setattr("bdris_agents._data.collecting.demonstrate", lambda *given, **options: 1 / 0)
        collect("BDRIS-IID-v0", 1, "mine", noise=0.5, arguments=short)
    assert collect("BDRIS-IID-v0", 1, "mine", arguments=short).total_episodes == 1
