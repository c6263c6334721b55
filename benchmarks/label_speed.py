"""Slots that an expert solves in a second, on one thread: alone, and where a batch is at hand."""

import os
import tempfile
import time

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

import bdris_agents
from bdris_env import OraclePolicy

ID, SLOTS, EPISODES = "BDRIS-IID-v0", 20, 32
SHORT = {"episode_length": SLOTS}


def oracle(method: str, batch: int | None) -> int:
    env = gym.make_vec(ID, batch) if batch else gym.make(ID)
    policy, (observation, _), steps = OraclePolicy(env, method), env.reset(seed=0), 320 // (batch or 1)
    for _ in range(steps):
        observation = env.step(policy.predict(observation)[0])[0]
    return steps * (batch or 1)


def collect(method: str) -> int:
    bdris_agents.collect(ID, EPISODES, "timed", method=method, arguments=SHORT, overwrite=True)
    return EPISODES * (SLOTS + 1)


def benchmark(method: str) -> int:
    """`fp-psla`, `best` and the bound are in every table, so a slot is solved more than once."""
    bdris_agents.benchmark(ID, [method], EPISODES, arguments=SHORT, cache=False)
    return EPISODES * SLOTS


def sweep(method: str) -> int:
    with tempfile.TemporaryDirectory() as out:
        powers = {"tx_power_dbm": [10, 20]}
        bdris_agents.sweep(ID, powers, [method], EPISODES, out, arguments=SHORT, cache=False)
    return 2 * EPISODES * SLOTS


def rate(job, *arguments) -> float:
    start = time.perf_counter()
    return job(*arguments) / (time.perf_counter() - start)


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        os.environ["MINARI_DATASETS_PATH"] = folder
        jobs = [(oracle, method, batch) for method in ("fp-psla", "riemannian") for batch in (None, 64)]
        jobs += [
            (collect, "fp-psla"),
            (collect, "riemannian"),
            (benchmark, "riemannian"),
            (sweep, "riemannian"),
        ]
        # The median leaves out a first round that had to compile.
        rates = np.median([[rate(*job) for job in jobs] for _ in range(3)], axis=0)
    for (job, *arguments), slots in zip(jobs, rates):
        print(f"{job.__name__} {arguments}: {slots:.0f} slots a second")
