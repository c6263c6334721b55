"""Other machines and other libraries' ways: no cache, a code page, Windows, Minari, joblib and Dask."""

import io
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import minari
import numpy as np
import pytest

from bdris_agents import collect, evaluate, export_transitions, train
from bdris_agents._cli.entry import main
from bdris_agents._figures import reproduction as _reproduce
from bdris_agents._jobs import scenario as _scenario
from bdris_agents._jobs.storage import exclusive
from support import COMMAND, wait_for

SHORT = {"episode_length": 2}
REPRODUCE = [
    "reproduce",
    "--elements",
    2,
    "--draws",
    1,
    "--jobs",
    1,
    "--set",
    "num_users=1",
    "--set",
    "num_antennas=1",
]


def test_without_a_writable_cache_kernels_are_compiled_anew():
    code = """
import tempfile
def refuse(*arguments, **options):
    raise PermissionError
tempfile.TemporaryFile = refuse  # how Numba tries a folder
import bdris_env, bdris_solvers, numpy as np
print(bdris_solvers.weighted_sum_rate(bdris_solvers.Problem([[1]], [[1]], 3.0), [[1]], [[3**0.5]]))
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert float(done.stdout) == pytest.approx(2) and "set NUMBA_CACHE_DIR" in done.stderr


@pytest.mark.parametrize("encoding", ["cp1252", "cp437", "cp932", "ascii"])
def test_printing_never_fails_on_a_code_page(encoding, monkeypatch):
    for name in ("stdout", "stderr"):
        monkeypatch.setattr(sys, name, io.TextIOWrapper(io.BytesIO(), encoding, write_through=True))
    assert main(["solve", "--help"]) == 0
    assert main(["benchmark", "--episodes", "2", "--set", "episode_length=1", "--policy", "zero"]) == 0
    assert b"FP-PSLA" in sys.stdout.buffer.getvalue() and b"Usage" in sys.stdout.buffer.getvalue()


def test_scores_are_saved_though_the_terminal_has_gone(monkeypatch):
    monkeypatch.setattr(sys, "stdout", io.StringIO())
    sys.stdout.close()
    assert (
        main(["benchmark", "--episodes", "1", "--set", "episode_length=1", "--policy", "zero", "--out", "a"])
        == 1
    )
    assert len(json.loads(Path("a/scores.json").read_text())["rows"]) == 2


def test_reproduce_on_a_coarse_clock_and_after_one(bdris, monkeypatch):
    fine = time.thread_time
    monkeypatch.setattr(_reproduce.time, "thread_time", lambda: fine() // 0.0156 * 0.0156)
    bdris(*REPRODUCE)
    path = Path("reproduction/draws/elements-2-0.json")
    stored = json.loads(path.read_text())
    assert all(0 < seconds != pytest.approx(0.0156) for _, seconds in stored.values())
    path.write_text(json.dumps({method: [wsr, 0.0] for method, (wsr, _) in stored.items()}))
    assert all(
        margins["cpu_time_saved"] < 1 for margins in bdris(*REPRODUCE, "--json")["fp_psla_against"].values()
    )


def test_the_lock_for_windows(monkeypatch):
    pytest.importorskip("filelock")
    monkeypatch.setattr(sys, "platform", "win32")
    Path("run").mkdir()
    Path("run/.partial-left").touch()
    with exclusive(Path("run")):
        assert not list(Path("run").iterdir())
        with pytest.raises(ValueError, match="another process"), exclusive(Path("run")):
            pass
    with exclusive(Path("run")):
        pass


def test_the_version_check_covers_all_three_packages(monkeypatch):
    read, whole = Path.read_text, _scenario.code_fingerprint()
    for package in ("bdris_solvers", "bdris_env", "bdris_agents"):
        monkeypatch.setattr(
            Path, "read_text", lambda path, p=package, **o: read(path, **o) + "#" * (p in path.parts)
        )
        assert _scenario.code_fingerprint.__wrapped__() != whole


def test_no_name_harms_another_dataset():
    collect("BDRIS-IID-v0", 1, "exp-v0/a", arguments=SHORT)
    collect("BDRIS-IID-v0", 1, "lab/2026/b", arguments=SHORT)
    for name, cause in (
        ("exp", "is a namespace, which holds a-v0"),
        ("data/iid", "called data"),
        ("lab/2026/b-v0/c", "inside the dataset"),
    ):
        for overwrite in (False, True):
            with pytest.raises((ValueError, FileExistsError), match=cause):
                collect("BDRIS-IID-v0", 1, name, arguments=SHORT, overwrite=overwrite)
    assert list(minari.list_local_datasets()) == ["exp-v0/a-v0", "lab/2026/b-v0"]
    assert minari.namespace.list_local_namespaces() == ["exp-v0", "lab", "lab/2026"]


@pytest.mark.filterwarnings("error:env_spec")
def test_combined_datasets_train_and_export_without_their_parts():
    arguments = SHORT | {"weights": [np.float32(1), np.int64(2), 1, 1], "area_center_m": (np.float64(150), 0)}
    parts = [
        collect("BDRIS-IID-v0", 1, name, seed, channels=not seed, arguments=arguments)
        for seed, name in enumerate("ab")
    ]
    labels = np.concatenate([part[0].actions for part in parts])
    assert minari.combine_datasets(parts, "both-v0").recover_environment().unwrapped.config.weights == (
        1,
        2,
        1,
        1,
    )
    minari.delete_dataset("a-v0")
    with pytest.warns(UserWarning, match="is left out"):
        export_transitions("both", "both.npz")
    assert np.array_equal(np.load("both.npz")["expert_action"], labels)
    settings = {"evaluations": 1, "validation_episodes": 1}
    assert train(
        "BDRIS-IID-v0", "bc", "run", steps=2, dataset="both", arguments=arguments, settings=settings
    )["curve"]
    with pytest.raises(ValueError, match="another environment"):
        train("BDRIS-IID-v0", "bc", "other", dataset="both", arguments=SHORT)


class Scribbler:
    def __init__(self):
        self.notes = np.zeros(500_000)

    def predict(self, observation):
        self.notes += 1
        return np.zeros(40)


def test_a_policy_may_write_to_its_large_arrays_in_a_worker():
    assert evaluate("BDRIS-IID-v0", Scribbler(), 2, arguments=SHORT, jobs=2)["wsr_mean"] > 0


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_a_cluster_without_workers_says_so_and_a_dead_scheduler_is_one_line():
    scheduler = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--host", "127.0.0.1", "--port", "0"]
    scheduler += [
        "--no-dashboard",
        "--dashboard-address",
        "127.0.0.1:0",
        "--scheduler-file",
        "scheduler.json",
    ]
    with subprocess.Popen(scheduler, stderr=subprocess.DEVNULL) as process:
        try:
            wait_for(
                lambda: Path("scheduler.json").exists() and Path("scheduler.json").read_text().endswith("}")
            )
            address = json.loads(Path("scheduler.json").read_text())["address"]
            command = [*COMMAND, "evaluate", "BDRIS-IID-v0", "--policy", "zero", "--scheduler", address]
            with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as client:
                try:
                    assert "waiting for workers" in client.stderr.readline()
                    process.send_signal(signal.SIGKILL)
                    [line] = client.communicate(timeout=90)[1].splitlines()
                finally:
                    client.kill()
        finally:
            process.kill()
    assert client.returncode == 1 and line.startswith(f"error: lost the Dask scheduler at {address}")
