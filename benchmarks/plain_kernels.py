"""What the plain kernels cost against the fast ones: to compile, and to run."""

import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from functools import partial

import gymnasium as gym
import numpy as np


def measure() -> dict[str, tuple[float, float]]:
    """The seconds of each job's first call, and of a later one."""
    import bdris_env  # noqa: F401
    from bdris_solvers import solve

    env = gym.make("BDRIS-Mobile-v0", episode_length=10**6).unwrapped

    def step() -> None:
        if not env.worlds[0].slot[0]:
            env.reset(seed=0)
        env.step(np.zeros(env.action_space.shape))

    def solve_first(method: str) -> None:
        solve(problem, method)

    seconds = {}
    for name, job in {"a step": step, **{m: partial(solve_first, m) for m in ("fp-psla", "best")}}.items():
        start = time.perf_counter()
        job()
        first, problem = time.perf_counter() - start, env.known_problem()
        seconds[name] = first, min(timeit.repeat(job, number=20, repeat=10)) / 20
    return seconds


def in_a_new_install(plain: str) -> dict[str, tuple[float, float]]:
    with tempfile.TemporaryDirectory() as cache:
        variables = os.environ | {"NUMBA_CACHE_DIR": cache, "BDRIS_PLAIN_NUMBA": plain}
        return json.loads(subprocess.check_output([sys.executable, __file__, "--measure"], env=variables))


if __name__ == "__main__":
    if "--measure" in sys.argv:
        print(json.dumps(measure()))
    else:
        fast, plain = map(in_a_new_install, "01")
        for name in fast:
            compiling, running = np.divide(plain[name], fast[name])
            print(
                f"{name}: {compiling:.1f}× as long to compile ({plain[name][0]:.0f} s), {running:.1f}× to run"
            )
