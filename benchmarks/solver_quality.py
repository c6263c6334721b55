"""The methods against the best known values, on seeds of the hard family that no method was tuned on.

`--search` repeats the long search behind best_known.json, which takes about ten minutes.
"""

import json
import logging
import sys
import tempfile
import time
import warnings
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

from bdris_solvers import Problem, project_symmetric_unitary, solve

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))
from hard_family import hard_problem, holding

SEEDS = range(2_000_000, 2_001_000)  # tuning used seeds under 7,500
BEST_KNOWN = Path(__file__).with_name("best_known.json")
METHODS = ("fp-psla", "riemannian", "best")
RANDOM_STARTS = 300


def random_start(problem: Problem, rng: np.random.Generator, favoured: np.ndarray):
    """A random surface and random beams, for a random set of users that leans to the `favoured`."""
    K, L = problem.H.shape[1], problem.E.shape[1]
    odds = np.where(favoured, rng.choice([1.0, 10.0]), 1.0)
    served = np.full(K, 1e-6)
    served[rng.choice(K, rng.integers(1, min(K, L) + 1), replace=False, p=odds / odds.sum())] = 1
    C = served[:, None] * rng.standard_normal((K, 2 * L)).view(complex)
    theta = project_symmetric_unitary(problem.H @ C @ problem.E.conj().T, group_size=problem.group_size)
    F = (theta @ problem.E).conj().T @ problem.H + (0 if problem.G is None else problem.G)
    beams = np.linalg.solve(np.eye(L) + (F * served) @ (F * served).conj().T / served.sum(), F)
    return theta, served * beams / np.linalg.norm(beams, axis=0)


def long_search(problem: Problem, rng: np.random.Generator) -> float:
    """Every method's answer and hundreds of random starts; the five best are then run to a tight stop."""
    found = [solve(problem, method) for method in (*METHODS, "two-stage")]
    for _ in range(RANDOM_STARTS if problem.H.shape[1] > 1 else 20):
        favoured = max(found, key=lambda solution: solution.wsr).rates > 1e-3
        found.append(solve(problem, "riemannian", random_start(problem, rng, favoured)))
    found.sort(key=lambda solution: -solution.wsr)
    return max(solve(problem, "riemannian", (s.theta, s.W), tol=1e-7).wsr for s in found[:5])


def compare() -> None:
    known, results = json.loads(BEST_KNOWN.read_text()), []
    for problem in map(hard_problem, range(30)):  # loads every kernel
        for method in METHODS:
            solve(problem, method)
    for seed in SEEDS:
        problem = hard_problem(seed)
        for method in METHODS:  # in turns, so that a change in the machine's speed hits all alike
            start = time.perf_counter()
            results.append((solve(problem, method).wsr / known[str(seed)], time.perf_counter() - start))
    shares, seconds = np.reshape(results, (len(SEEDS), len(METHODS), 2)).T
    for method, share, spent in zip(METHODS, shares, seconds):
        print(
            f"{method}: mean {share.mean():.2%}, worst {share.min():.1%}, {np.mean(share < 0.9):.1%} of the "
            f"draws under 90%; {spent.mean() * 1e3:.1f} ms, {spent.mean() / seconds[0].mean():.2f}× fp-psla's"
        )


def labels(mode: str) -> None:
    """The share of its WSR that a solution of `best` keeps as an action."""
    kept = []
    logging.disable()
    with (
        tempfile.TemporaryDirectory() as folder,
        warnings.catch_warnings(record=True, action="always") as told,
    ):
        for seed in SEEDS:
            env = holding(hard_problem(seed), Path(folder, f"{seed}.npz"), action_mode=mode)
            solution = solve(env.known_problem(), "best")
            kept.append(env.step(env.encode(solution.theta, solution.W))[1] / solution.wsr)
    misses = sum("cannot say" in str(warning.message) for warning in told)
    print(f"{mode} labels keep {np.mean(kept):.2%}, at worst {min(kept):.1%}; encode warned of {misses}")


if __name__ == "__main__":
    with threadpool_limits(1):
        if "--search" in sys.argv:
            values = {seed: long_search(hard_problem(seed), np.random.default_rng(seed)) for seed in SEEDS}
            BEST_KNOWN.write_text(json.dumps({s: float(f"{v:.7g}") for s, v in values.items()}) + "\n")
        compare()
        labels("compact")
        labels("modes")
