"""A PPO decision beside other torch processes: a loaded policy against its model on torch's own threads."""

import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import gymnasium as gym

from bdris_agents import load_policy

TASK = "BDRIS-Stale-v0"
NEIGHBOUR = "import torch\na = torch.rand(300, 300)\nprint(flush=True)\nwhile True: a @ a"


@contextmanager
def neighbours(count: int) -> Iterator[None]:
    command = [sys.executable, "-c", NEIGHBOUR]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(count)]
    try:
        for process in processes:
            process.stdout.readline()
        yield
    finally:
        for process in processes:
            process.kill()
            process.communicate()


def milliseconds(decide: Callable[[], object], seconds: float = 5) -> str:
    times, end = [], time.perf_counter() + seconds
    while (start := time.perf_counter()) < end:
        decide()
        times.append(1e3 * (time.perf_counter() - start))
    return f"median {statistics.median(times):.1f} ms, mean {statistics.mean(times):.1f}"


if __name__ == "__main__":
    env = gym.make(TASK)
    observation, _ = env.reset(seed=0)
    with tempfile.TemporaryDirectory() as folder:
        run = Path(folder) / "run"
        train = [Path(sys.executable).with_name("bdris"), "train", TASK, "--algo", "ppo", "--steps", "4096"]
        subprocess.run([*train, "--out", run], check=True, capture_output=True)
        policy = load_policy(run, env)
    for count in (0, 2):
        with neighbours(count):
            ours = milliseconds(lambda: policy.predict(observation))
            bare = milliseconds(
                lambda: policy.model.predict(policy.normalise(observation), deterministic=True)
            )
        print(f"beside {count} torch processes: {ours}; on torch's own threads: {bare}")
