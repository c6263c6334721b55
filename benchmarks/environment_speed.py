"""What a step costs, in units of one 16×16 complex SVD measured in the same run."""

import resource
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

import bdris_env  # noqa: F401

ROUNDS = 7


def stepper(env, steps: int):
    """A function that takes `steps` random steps, resets included, and returns the seconds for one."""
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(50)]
    env.reset(seed=0)
    batch = getattr(env, "num_envs", None)

    def run() -> float:
        start = time.perf_counter()
        for i in range(steps):
            truncated = env.step(actions[i % 50])[3]
            if truncated[0] if batch else truncated:
                env.reset()
        return (time.perf_counter() - start) / steps / (batch or 1)

    return run


def unit() -> float:
    stack = np.random.default_rng(0).standard_normal((1000, 16, 32)).view(complex)
    start = time.perf_counter()
    np.linalg.svd(stack)
    return (time.perf_counter() - start) / len(stack)


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def main() -> None:
    name = "BDRIS-Mobile-v0"
    # Memory first: the peak would hide growth once the large batches have run.
    long_run = stepper(gym.make(name), 100_000)
    long_run()
    before = peak_megabytes()
    for _ in range(9):
        long_run()
    print(f"peak memory after 100,000 steps: {before:.1f} MB; after a million: {peak_megabytes():.1f} MB")

    cases = {
        "one environment": stepper(gym.make(name), 2000),
        "one environment, N=160": stepper(gym.make(name, num_elements=160), 2000),
        "batch of 256": stepper(gym.make_vec(name, 256), 100),
        "batch of 256, N=160": stepper(gym.make_vec(name, 256, num_elements=160), 100),
        "priorities, Traffic": stepper(gym.make("BDRIS-Traffic-v0"), 600),
        "priorities, Traffic, batch of 64": stepper(gym.make_vec("BDRIS-Traffic-v0", 64), 30),
        "priorities, Tracking": stepper(gym.make("BDRIS-Tracking-v0"), 400),
        "priorities, Tracking, batch of 64": stepper(gym.make_vec("BDRIS-Tracking-v0", 64), 20),
        "Circuit": stepper(gym.make("BDRIS-Circuit-v0"), 400),
        "Circuit, components": stepper(gym.make("BDRIS-Circuit-v0", action_mode="components"), 1000),
        "Hybrid": stepper(gym.make("BDRIS-Hybrid-v0"), 1000),
    }
    rounds = [[unit()] + [run() for run in cases.values()] for _ in range(ROUNDS)]
    one_unit, *seconds = np.median(rounds, axis=0)
    print(f"unit: {one_unit * 1e6:.1f} µs")
    for case, cost in zip(cases, seconds):
        print(f"{case}: {cost * 1e6:.1f} µs a step = {cost / one_unit:.2f} units, {1 / cost:.0f} a second")
    print(
        f"N=160 against N=16: {seconds[1] / seconds[0]:.1f}× alone, {seconds[3] / seconds[2]:.1f}× in a batch"
    )


def units_side_by_side(threads: int) -> float:
    start = time.perf_counter()
    with ThreadPoolExecutor(threads) as pool:
        list(pool.map(lambda _: unit(), range(12)))
    return time.perf_counter() - start


def on_two_threads() -> None:
    ceiling = np.median([units_side_by_side(1) / units_side_by_side(2) for _ in range(ROUNDS)])
    print(f"NumPy's SVDs, which share nothing: two threads are {ceiling:.2f}× as fast as one")
    for task, batch, steps in (("Mobile", 256, 100), ("Mobile", 1024, 100), ("Traffic", 256, 30)):
        runs = [stepper(gym.make_vec(f"BDRIS-{task}-v0", batch, threads=count), steps) for count in (1, 2)]
        gain = np.median([runs[0]() / runs[1]() for _ in range(ROUNDS)])
        print(f"{task}, batch of {batch}: two threads are {gain:.2f}× as fast as one")


if __name__ == "__main__":
    with threadpool_limits(1):
        main()
        on_two_threads()
