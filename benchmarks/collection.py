"""`bdris collect`: two jobs against one, memory against episodes, and how steady the labels are."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import gymnasium as gym
import numpy as np

import bdris_env


def collect(*options) -> tuple[float, float]:
    """Seconds, and the main process's peak memory in MB (on Linux)."""
    command = [
        Path(sys.executable).with_name("bdris"),
        "collect",
        "BDRIS-Mobile-v0",
        "--dataset",
        "timed",
        *options,
    ]
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = subprocess.Popen(
            list(map(str, command)), env=os.environ | {"MINARI_DATASETS_PATH": folder}, **quiet
        )
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            raise SystemExit(f"{command} failed")
        return time.perf_counter() - start, usage.ru_maxrss / 1024


def relative_change(before, after) -> float:
    return np.linalg.norm(after - before) / (max(np.linalg.norm(before), np.linalg.norm(after)) or 1.0)


def changes_along_a_walk(method: str, arguments: dict, episodes: int = 20, slots: int = 10) -> list[float]:
    env, changes = gym.make("BDRIS-Mobile-v0", **arguments), []
    oracle = bdris_env.OraclePolicy(env, method, warm_start=False)
    for seed in range(episodes):
        label = oracle.predict(env.reset(seed=seed)[0])[0]
        for _ in range(slots):
            before, label = label, oracle.predict(env.step(label)[0])[0]
            changes.append(relative_change(before, label))
    return changes


def label_changes(method: str, arguments: dict, draws: int = 200) -> list[float]:
    """‖change of the label‖ / ‖label‖ when each entry of H and E moves by about 1e-6 of itself."""
    env, rng, changes = gym.make("BDRIS-IID-v0", **arguments), np.random.default_rng(0), []
    for seed in range(draws):
        observation, _ = env.reset(seed=seed)
        label = bdris_env.OraclePolicy(env, method).predict(observation)[0]
        for channel in env.unwrapped._simulator.station.known[:2]:
            channel *= 1 + 1e-6 / np.sqrt(2) * rng.standard_normal((16, 8)).view(complex)
        moved = bdris_env.OraclePolicy(env, method).predict(observation)[0]
        changes.append(relative_change(label, moved))
    return changes


def steadiness() -> None:
    cases = [("fp-psla", {"action_mode": mode}) for mode in ("compact", "residual", "matrix")]
    cases += [("fp-psla", {"direct_link": True, "tx_power_dbm": 30}), ("riemannian", {}), ("best", {})]
    circuit = {"topology": "band", "width": 3, "component": "varactor", "carrier_ghz": 2.4}
    surfaces = (circuit, circuit | {"action_mode": "components"}, {"sectors": "hybrid"})
    cases += [(method, surface) for surface in surfaces for method in ("fp-psla", "best")]
    for method, arguments in cases:
        median, high = np.percentile(label_changes(method, arguments), [50, 95])
        print(f"{method} {arguments}: labels move by {median:.1e} (median), {high:.1e} (95th percentile)")
        median, high = np.percentile(changes_along_a_walk(method, arguments), [50, 95])
        print(f"  from slot to slot of a walk, by {median:.2f} and {high:.2f}")


if __name__ == "__main__":
    collect("--episodes", 1)  # compiles, if that is still to do
    few, many = (collect("--episodes", n, "--method", "two-stage", "--channels")[1] for n in (100, 1000))
    print(f"peak memory with channels kept: {few:.0f} MB for 100 episodes, {many:.0f} MB for 1000")
    one, two = (collect("--episodes", 150, "--jobs", jobs)[0] for jobs in (1, 2))
    print(f"150 episodes: {one:.0f} s with one job, {two:.0f} s with two: {one / two:.2f}× as fast")
    steadiness()
