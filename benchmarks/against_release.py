"""This checkout's time as a share of the last release's, for steps, solves and first starts.

The release is unpacked from git, and the two versions run in turn, so that a change in the machine's speed
hits both alike. The script fails if a row has become slower by more than a tenth.

    python benchmarks/against_release.py [--release COMMIT] [WORD ...]

With words, only the rows whose names have one of them are measured.
"""

import argparse
import compileall
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path

import numpy as np

LAST_RELEASE = "10b98c9"
CHECKOUT = Path(__file__).resolve().parents[1]
TOLERATED = 1.1
ROUNDS = 21
FIRST_ROUNDS = 3
FIRST_STEP = """
import os, gymnasium, bdris_env
env = gymnasium.make("BDRIS-Mobile-v0")
env.reset()
env.step(env.action_space.sample())
os._exit(0)  # the wait is over, and a user would go on
"""
COMMAND = "from bdris_agents._cli import main; main()"
BENCHMARK = ["--episodes", "2", "--set", "episode_length=5"]
# Each follows the one before it with the same cache, as it would for a new user.
FIRST_STARTS = {
    "the first step": [FIRST_STEP],
    "then the first benchmark on Mobile": [COMMAND, "benchmark", "BDRIS-Mobile-v0", *BENCHMARK],
    "then the first benchmark on RSMA": [COMMAND, "benchmark", "BDRIS-RSMA-v0", *BENCHMARK],
}
_FOR_JOBS = {"OMP_NUM_THREADS": "1", "PYTHONWARNINGS": "ignore::DeprecationWarning"}
Job = Callable[[], float | None]


def steps(task: str, batch: int | None, count: int) -> Job:
    """With random actions, and with the resets that they need."""
    import gymnasium as gym

    import bdris_env  # noqa: F401

    env = gym.make(task) if batch is None else gym.make_vec(task, batch)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(count)]
    env.reset(seed=0)

    def run() -> None:
        for action in actions:
            truncated = env.step(action)[3]
            if truncated[0] if batch else truncated:
                env.reset()

    return run


def solves(method: str, elements: int, power_dbm: float, count: int) -> Job:
    """The job returns the mean WSR, on channels that played no part in tuning the solvers."""
    import gymnasium as gym

    import bdris_env  # noqa: F401
    from bdris_solvers import solve_batch

    envs = gym.make_vec("BDRIS-IID-v0", count, num_elements=elements, tx_power_dbm=power_dbm)
    envs.reset(seed=10**9)
    problems = [world.known_problem() for world in envs.worlds]
    return lambda: float(np.mean([solution.wsr for solution in solve_batch(problems, method)]))


JOBS: dict[str, Callable[[], Job]] = {
    "a step of Mobile-v0": partial(steps, "BDRIS-Mobile-v0", None, 1000),
    "a step of 256 worlds of Mobile-v0": partial(steps, "BDRIS-Mobile-v0", 256, 50),
    "a step of Traffic": partial(steps, "BDRIS-Traffic-v0", None, 400),
    "a step of 64 worlds of Multi": partial(steps, "BDRIS-Multi-v0", 64, 100),
    "a step of 64 worlds of Tracking": partial(steps, "BDRIS-Tracking-v1", 64, 20),
    "solving with riemannian, (16, 4, 4) at 30 dBm": partial(solves, "riemannian", 16, 30, 2000),
    "solving with riemannian, (64, 4, 4) at 20 dBm": partial(solves, "riemannian", 64, 20, 2000),
    "solving with fp-psla, (16, 4, 4) at 20 dBm": partial(solves, "fp-psla", 16, 20, 50),
    "solving with best, (16, 4, 4) at 20 dBm": partial(solves, "best", 16, 20, 50),
}


def serve() -> None:
    """Answer each name of a job on the standard input with its seconds and its result."""
    import bdris_env

    assert Path(bdris_env.__file__).is_relative_to(Path.cwd()), "another version was imported"
    job_named = cache(lambda name: JOBS[name]())
    for line in sys.stdin:
        job = job_named(line.strip())
        start = time.perf_counter()
        result = job()
        print(json.dumps([time.perf_counter() - start, result]), flush=True)


def start_python(tree: Path, arguments: list[str], variables: dict[str, str], **streams) -> subprocess.Popen:
    path = os.pathsep.join(str(tree / folder) for folder in ("solvers", ".", "agents"))
    environment = os.environ | {"PYTHONPATH": path} | variables
    return subprocess.Popen([sys.executable, *arguments], cwd=tree, env=environment, text=True, **streams)


def ask(server: subprocess.Popen, name: str) -> tuple[float, float | None]:
    print(name, file=server.stdin, flush=True)
    return json.loads(server.stdout.readline())


def compare_jobs(trees: list[Path], names: list[str]) -> list[float]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    servers = [start_python(tree, [__file__, "--serve"], _FOR_JOBS, **pipes) for tree in trees]
    shares = []
    for name in names:
        before, now = (ask(server, name)[1] for server in servers)  # this first round compiles
        seconds = [[ask(server, name)[0] for server in servers] for _ in range(ROUNDS)]
        shares.append(report(name, seconds, f", and {now / before:.5f} of its WSR" if before else ""))
    for server in servers:
        server.communicate()
    return shares


def first_starts(tree: Path) -> list[float]:
    """The seconds on the clock for each, from an empty cache of kernels."""
    seconds = []
    with tempfile.TemporaryDirectory() as empty:
        variables = {"NUMBA_CACHE_DIR": f"{empty}/kernels", "BDRIS_CACHE": f"{empty}/scores"}
        for arguments in FIRST_STARTS.values():
            start = time.perf_counter()
            pipes = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
            process = start_python(tree, ["-c", *arguments], variables, **pipes)
            messages = process.communicate()[1]
            assert process.returncode == 0, messages
            seconds.append(time.perf_counter() - start)
    return seconds


def compare_first_starts(trees: list[Path]) -> list[float]:
    for tree in trees:  # as pip does when it installs
        for package in ("solvers", "bdris_env", "agents"):
            compileall.compile_dir(tree / package, quiet=1)
    seconds = np.array([[first_starts(tree) for tree in trees] for _ in range(FIRST_ROUNDS)])
    return [report(name, seconds[..., place]) for place, name in enumerate(FIRST_STARTS)]


def report(name: str, seconds: list[list[float]] | np.ndarray, remark: str = "") -> float:
    """`seconds` has a row for each round, with the release first."""
    before, now = np.transpose(seconds)
    low, share, high = np.percentile(now / before, [25, 50, 75])
    print(
        f"{name}: {share:.2f} of the release's time{remark} (quartiles {low:.2f} and {high:.2f}; "
        f"a round takes {np.median(now):.3g} s against {np.median(before):.3g} s)",
        flush=True,
    )
    return share


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*")
    parser.add_argument("--release", default=LAST_RELEASE)
    given = parser.parse_args()
    wanted = [name for name in JOBS | FIRST_STARTS if any(word in name for word in given.words or [""])]
    if not wanted:
        parser.error(f"no row has one of these words: {'; '.join(JOBS | FIRST_STARTS)}")
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", given.release], cwd=CHECKOUT)
        subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
        trees = [Path(folder).resolve(), CHECKOUT]
        shares = compare_jobs(trees, [name for name in wanted if name in JOBS])
        if any(name in FIRST_STARTS for name in wanted):
            shares += compare_first_starts(trees)
    if max(shares) > TOLERATED:
        sys.exit(f"a row takes over {TOLERATED} times as long as in {given.release}")


if __name__ == "__main__":
    serve() if "--serve" in sys.argv else main()
