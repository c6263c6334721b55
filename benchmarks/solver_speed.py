"""The solvers beside Algorithm 1 in plain NumPy: one thread, the same draws, 20 dBm."""

import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

import bdris_env  # noqa: F401
from bdris_solvers import solve, solve_batch

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from algorithm1 import algorithm1

METHODS = ("fp-psla", "riemannian", "best")
DRAWS = {(16, 4, 4): 100, (32, 32, 32): 20, (128, 32, 32): 6}
PEAK_MEMORY = """
import pathlib, re, numpy as np, bdris_solvers
H, E = np.random.default_rng(0).standard_normal((2, 1024, 8)).view(complex)
for method in ("fp-psla", "riemannian"):
    bdris_solvers.solve(bdris_solvers.Problem(H, E, 1e-4), method)
peak = re.search(r"VmHWM:\\s*(\\d+)", pathlib.Path("/proc/self/status").read_text())[1]
print(f"a whole process that solves (1024, 4, 4) peaks at {int(peak) / 1024:.0f} MB")
"""


def problems(size, count):
    env = gym.make("BDRIS-IID-v0", **dict(zip(("num_elements", "num_antennas", "num_users"), size)))
    for seed in range(count):
        env.reset(seed=seed)
        yield env.unwrapped.true_problem()


def reference(problem):
    return algorithm1(problem.H, problem.E, problem.power, noise=problem.noise)[2][-1]


def ours(method, problem):
    return solve(problem, method).wsr


def timed(function, *arguments):
    start = time.perf_counter()
    return function(*arguments), time.perf_counter() - start


def against_the_reference():
    solvers = {"NumPy": reference} | {method: partial(ours, method) for method in METHODS}
    for size, count in DRAWS.items():
        # The solvers take turns on each draw, so that a change in the machine's speed hits all alike.
        results = np.mean(
            [[timed(run, p) for run in solvers.values()] for p in problems(size, count)], axis=0
        )
        for name, (wsr, seconds) in zip(solvers, results):
            print(
                f"{size} {count} draws, {name}: WSR {wsr:.3f} ({wsr / results[0, 0] - 1:+.2%}), "
                f"{seconds * 1e3:.2f} ms ({results[0, 1] / seconds:.1f}×)"
            )


def in_batches():
    """Ten batches of the same 100 draws take turns with the reference on a tenth of them."""
    draws, seconds, reached = list(problems((16, 4, 4), 100)), np.zeros(2), []
    for first in range(0, 100, 10):
        results = [timed(reference, problem) for problem in draws[first : first + 10]]
        solutions, elapsed = timed(solve_batch, draws, "riemannian")
        seconds += sum(each for _, each in results), elapsed / 10
        reached += [wsr for wsr, _ in results]
    gain = np.mean([solution.wsr for solution in solutions]) / np.mean(reached) - 1
    print(
        f"solve_batch, riemannian: {seconds[1] * 10:.2f} ms ({seconds[0] / seconds[1]:.0f}×), WSR {gain:+.2%}"
    )
    for method, batch in (("riemannian", 20 * draws), ("fp-psla", 2 * draws)):
        runs = [partial(solve_batch, batch, method, threads=count) for count in (1, 2)]
        gain = np.median([timed(runs[0])[1] / timed(runs[1])[1] for _ in range(7)])
        print(f"solve_batch of {len(batch)}, {method}: two threads are {gain:.2f}× as fast as one")


def growth_with_elements():
    for method in ("fp-psla", "riemannian"):
        sizes = (256, 512, 1024, 2048)
        seconds = [np.median([timed(solve, p, method)[1] for p in problems((N, 4, 4), 9)]) for N in sizes]
        power = np.polyfit(np.log(sizes), np.log(seconds), 1)[0]
        print(f"{method} at N={sizes}: {np.round(np.array(seconds) * 1e3, 1)} ms, about N^{power:.2f}")
    subprocess.run([sys.executable, "-c", PEAK_MEMORY], check=True)


def with_many_blas_threads():
    for size, count in (((16, 4, 4), 100), ((32, 32, 32), 20)):
        seconds = np.zeros(2)
        for problem in problems(size, count):
            for i, threads in enumerate((1, 8)):
                with threadpool_limits(threads):
                    seconds[i] += timed(solve, problem, "riemannian")[1]
        print(f"{size} riemannian with 8 BLAS threads: {seconds[1] / seconds[0]:.2f}× the time with 1")


if __name__ == "__main__":
    with threadpool_limits(1):
        for method in METHODS:
            solve(next(problems((16, 4, 4), 1)), method)
        against_the_reference()
        in_batches()
        growth_with_elements()
        with_many_blas_threads()
