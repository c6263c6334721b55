"""`best` on Circuit's surface against one plain L-BFGS-B climb, and how its cost grows with N."""

import sys
import time
from pathlib import Path

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

import bdris_env  # noqa: F401
from bdris_solvers import solve

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
import plain_circuit

# Elements, draws, and the first of those draws that the plain climb gets: at N = 256 it takes minutes.
SIZES = ((16, 100, 100), (64, 20, 20), (256, 10, 1))
FIRST_SEED = 1_000_000_000


def draws(count: int, task: str = "Circuit", **arguments) -> list:
    env, problems = gym.make(f"BDRIS-{task}-v0", **arguments).unwrapped, []
    for seed in range(FIRST_SEED, FIRST_SEED + count):
        env.reset(seed=seed)
        problems.append(env.true_problem())
    return problems


def best(problem) -> float:
    return solve(problem, "best").wsr


def plain(problem) -> float:
    values, W = plain_circuit.climb(problem)
    return plain_circuit.rates_of(problem, plain_circuit.theta_of(problem, values), W).sum()


def timed(solver, problems) -> tuple[np.ndarray, float]:
    """Each WSR, and the mean milliseconds."""
    start = time.perf_counter()
    found = np.array([solver(problem) for problem in problems])
    return found, 1e3 * (time.perf_counter() - start) / len(problems)


def main() -> None:
    best(draws(1, bits=2)[0])  # compiles
    for elements, count, compared in SIZES:
        problems = draws(count, num_elements=elements)
        climbed, plain_ms = timed(plain, problems[:compared])
        print(f"N = {elements}: the plain climb has {climbed.mean():.2f} in {plain_ms:.0f} ms", flush=True)
        for bits in (None, 3, 2, 1):
            found, ms = timed(best, draws(count, num_elements=elements, bits=bits))
            share = found[:compared].mean() / climbed.mean()
            cost = f"{ms:.1f} ms = {ms / plain_ms:.4f} of its time"
            print(f"  best, bits={bits}: {found.mean():.2f} = {share:.3f} of it, in {cost}")
        full = timed(best, draws(count, "Mobile", num_elements=elements))[0]
        for topology in ("band", "stem"):
            found, ms = timed(best, draws(count, "Mobile", num_elements=elements, topology=topology, width=7))
            print(
                f"  an ideal {topology} of width 7: at worst {min(found / full):.6f} of full, in {ms:.1f} ms"
            )


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
