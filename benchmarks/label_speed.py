"""How fast experts label and play, on one thread. Each ratio is the median of rounds that take turns."""

import os
import tempfile
import time

import gymnasium as gym
import numpy as np
from threadpoolctl import threadpool_limits

import bdris_agents
from bdris_agents._scoring import baselines
from bdris_env import OraclePolicy
from bdris_solvers import solve, solve_batch

MOBILE, TRAFFIC, ROUNDS = "BDRIS-Mobile-v0", "BDRIS-Traffic-v0", 3


def timed(function, *arguments, **options):
    start = time.perf_counter()
    return function(*arguments, **options), time.perf_counter() - start


def collect_against_solve_batch(method: str, episodes: int) -> None:
    envs = gym.make_vec(MOBILE, 20 * episodes)
    envs.reset(seed=0)
    problems, rates = [world.known_problem() for world in envs.worlds], []
    for _ in range(ROUNDS):
        solving = timed(solve_batch, problems, method)[1]
        collecting = timed(bdris_agents.collect, MOBILE, episodes, "timed", method=method, overwrite=True)[1]
        rates.append((len(problems) / solving, 101 * episodes / collecting))
    solved, labelled = np.median(rates, axis=0)
    share = np.median([second / first for first, second in rates])
    print(f"{method}: solve_batch {solved:.0f} a second, collect {labelled:.0f}, a share of {share:.2f}")


def warm_against_cold(episodes: int = 10) -> None:
    env, rows = gym.make(MOBILE), []
    oracles = OraclePolicy(env), OraclePolicy(env, warm_start=False)
    [world] = env.unwrapped.worlds
    for seed in range(100, 100 + episodes):
        observation, _ = env.reset(seed=seed)
        for _ in range(100):
            bare, bare_seconds = timed(solve, world.known_problem())
            (warm, warm_seconds), (cold, cold_seconds) = (
                timed(each.predict, observation) for each in oracles
            )
            earned = [world.rates(action).sum() for action in (warm[0], cold[0])]
            rows.append((*earned, bare.wsr, warm_seconds, cold_seconds, bare_seconds))
            observation = env.step(warm[0])[0]
    warm, cold, bare, *seconds = np.mean(rows, axis=0)
    print(
        f"the warm oracle against the cold one: WSR {warm / cold:.2%}, {seconds[1] / seconds[0]:.2f}× as fast"
    )
    print(f"against solve, which makes no action: {warm / bare:.2%}, {seconds[2] / seconds[0]:.2f}× as fast")


def first_benchmark(episodes: int = 20) -> None:
    """The plain way plays every classical policy, one episode at a time."""
    names = [name for name in baselines(gym.make(TRAFFIC).unwrapped.config) if name != "random"]
    bdris_agents.benchmark(TRAFFIC, ["zero"], 1, arguments={"episode_length": 20}, cache=False)  # compiles
    table, seconds = timed(bdris_agents.benchmark, TRAFFIC, ["zero"], episodes, cache=False)
    seeds = range(table["seed"], table["seed"] + episodes)
    plain = {
        name: sum(timed(bdris_agents.evaluate, TRAFFIC, name, 1, seed)[1] for seed in seeds) for name in names
    }
    print(
        f"a first benchmark on Traffic: {seconds:.0f} s, {sum(plain.values()) / seconds:.2f}× as fast "
        f"as the plain way, in which fp-psla alone takes {plain['fp-psla']:.0f} s"
    )


if __name__ == "__main__":
    with threadpool_limits(1), tempfile.TemporaryDirectory() as folder:
        os.environ["MINARI_DATASETS_PATH"] = folder
        collect_against_solve_batch("riemannian", 100)
        collect_against_solve_batch("fp-psla", 8)
        warm_against_cold()
        first_benchmark()
