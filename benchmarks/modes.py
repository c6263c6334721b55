"""What the frame of the modes costs in a step, and what `pairing` reaches in how much time."""

import time
from functools import partial

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

from bdris_solvers import solve, solve_batch
from bdris_solvers._methods import METHODS, reduced_problem
from environment_speed import stepper

COMPARED = ("pairing", "two-stage", "fp-psla")
# (N, L, K), the draws, and what else differs from IID.
CASES = [
    ((16, 4, 4), 200, {"tx_power_dbm": 10}),
    ((16, 4, 4), 200, {}),
    ((16, 4, 4), 200, {"tx_power_dbm": 30}),
    ((16, 4, 4), 200, {"weights": "random"}),
    ((16, 4, 8), 200, {}),
    ((32, 8, 8), 100, {}),
    ((64, 4, 4), 200, {}),
    ((32, 32, 32), 10, {}),
    ((16, 4, 4), 200, {"direct_link": True}),
    ((16, 4, 4), 200, {"direct_link": True, "exponent_direct": 4.0}),
    ((16, 4, 4), 200, {"group_size": 4}),
    ((16, 4, 4), 200, {"group_size": 1}),
]


def problems(sizes, draws, arguments):
    named = dict(zip(("num_elements", "num_antennas", "num_users"), sizes))
    envs = gym.make_vec("BDRIS-IID-v0", draws, **named, **arguments)
    envs.reset(seed=10**9)
    return [world.true_problem() for world in envs.worlds]


def ratio(first, second, rounds: int = 15) -> float:
    """The two take turns, so that a change in the machine's speed hits both alike."""
    first(), second()
    return float(np.median([first() / second() for _ in range(rounds)]))


def timed(function):
    def run() -> float:
        start = time.perf_counter()
        function()
        return time.perf_counter() - start

    return run


def steps() -> None:
    for arguments in ({}, {"mobility": "iid"}, {"direct_link": True}):
        modes = [arguments | {"action_mode": mode} for mode in ("modes", "compact")]
        alone = ratio(*(stepper(gym.make("BDRIS-Mobile-v1", **each), 1000) for each in modes))
        batched = ratio(*(stepper(gym.make_vec("BDRIS-Mobile-v1", 256, **each), 100) for each in modes))
        print(f"a modes step ÷ a compact step, {arguments}: {alone:.2f} alone, {batched:.2f} in a batch")


def pairing_time() -> None:
    draws = problems((16, 4, 4), 200, {})
    reduced = [reduced_problem(problem, METHODS["pairing"].first_precoder)[0] for problem in draws]
    ways = {
        "the method itself": lambda name: [METHODS[name].search(each, 1e-3, 10_000) for each in reduced],
        "solve_batch": lambda name: solve_batch(draws, name),
        "solve": lambda name: [solve(problem, name) for problem in draws],
    }
    for way, run in ways.items():
        share = ratio(*(timed(partial(run, name)) for name in ("pairing", "riemannian")))
        print(f"pairing's time ÷ riemannian's at (16, 4, 4), {way}: {share:.2f}")


def pairing_quality() -> None:
    for case in CASES:
        draws = problems(*case)
        wsr = {name: np.mean([each.wsr for each in solve_batch(draws, name)]) for name in ("best", *COMPARED)}
        print(case, ", ".join(f"{name} {wsr[name] / wsr['best']:.3f}" for name in COMPARED))


if __name__ == "__main__":
    with threadpool_limits(1):
        steps()
        pairing_time()
        pairing_quality()
