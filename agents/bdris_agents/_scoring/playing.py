"""One episode of one policy, and what it scored."""

import time
from collections.abc import Generator, Sequence
from typing import Any

import gymnasium as gym
import numpy as np

from bdris_env import BDRISEnv
from bdris_env._experts import Planner
from bdris_env._simulation import channel_origin
from bdris_solvers import upper_bound

from .._jobs import in_lockstep
from .own_solvers import Actor, Answer
from .packets import PacketCount
from .policies import answering, play
from .wrapping import beneath_wrappers

Episode = dict[str, Any]
# Keeps the utility finite when a user is never served.
LOWEST_RATE = 1e-6
_TIMED_EVERY = 10


class _Log(gym.Wrapper[Any, Any, Any, Any]):
    """Lies directly around our environment, and so sees every slot as it was played."""

    def __init__(self, env: BDRISEnv, bounded: bool) -> None:
        super().__init__(env)
        self.task, self.bounded, self.seed = env, bounded, None

    def reset(self, *, seed: Any = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        self.seed, self.slots, self.sources = seed, list[dict[str, Any]](), list[int]()
        self.packets = PacketCount() if self.task.config.traffic else None
        return self.task.reset(seed=seed, options=options)

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        env = self.task
        bound, source = upper_bound(env.true_problem()) if self.bounded else 0.0, channel_origin(env).number
        weights = env.known_problem().weights if self.packets else None
        outcome = _, reward, _, _, info = play(env, action)
        self.slots.append(info | {"rates": info["rates"].copy(), "bound": bound, "reward": reward})
        self.sources.append((self.seed or 0) if source is None else source)
        if self.packets and weights is not None:
            self.packets.add(info, weights)
        return outcome

    def each(self, name: str) -> Any:
        return np.array([slot[name] for slot in self.slots])


def score_episode(env: Any, act: Actor, seed: int, bounded: bool = False) -> Episode:
    """Means over the episode's steps, the sum of its rewards, and the median seconds a decision.

    `parts` has the means again for each of a file's draws that the episode met, or else for the whole.
    The upper bound is there only if `bounded`. `env` may have wrappers.
    """
    return in_lockstep([_episode(env, act, seed, bounded, slice(None))])[0]


def score_side_by_side(
    envs: Sequence[BDRISEnv], planner: Planner, seeds: Sequence[int], bounded: bool
) -> list[Episode]:
    """The same for a solver. Its slots are solved in batches, but for those whose decision is timed."""
    worlds, length = [env.worlds[0] for env in envs], envs[0].config.episode_length
    timed = slice(None, None, -_TIMED_EVERY)  # from the end, for the first slot has no warm start
    alone = range(length)[timed]
    episodes = [
        _episode(env, answering(planner.plan, env), seed, bounded, timed) for env, seed in zip(envs, seeds)
    ]
    return in_lockstep(episodes, lambda slot: planner.plan_all([] if slot in alone else worlds))


def _episode(env: Any, act: Actor, seed: int, bounded: bool, timed: slice) -> Generator[None, None, Episode]:
    log = _Log(env.unwrapped, bounded)
    with beneath_wrappers(env, log) as outer:
        observation, _ = outer.reset(seed=seed)
        times, marks = list[float](), list[tuple[bool, ...]]()
        ended, length = False, log.task.config.episode_length
        while not ended and len(times) < 1000 * length:
            yield
            start = time.perf_counter()
            move = act(observation)
            times.append(time.perf_counter() - start)
            marks.append(move[2:] if isinstance(move, Answer) else (False, False, False))
            observation, _, terminated, truncated, _ = outer.step(move)
            ended = terminated or truncated or len(log.slots) > length
    if log.seed != seed or len(log.slots) != length:
        raise ValueError(
            f"the wrappers played {len(log.slots)} slots with the seed {log.seed}, where the other policies "
            f"play {length} with {seed}: pass the seed on to one reset, and set episode_length to match"
        )
    restarted, fitted, wsr_only = np.mean(marks, axis=0).tolist()
    how = {
        "restarted": restarted,
        "fitted": fitted > 0,
        "wsr_only": wsr_only > 0,
        "wrapped": outer is not log,
    }
    return _scores(log) | how | {"seconds": float(np.median(times[timed]))}


def _scores(log: _Log) -> Episode:
    rates = log.each("rates")
    mean_rates = rates.mean(axis=0)
    floored = np.maximum(mean_rates, LOWEST_RATE)
    # The utility, spread over the steps by its slope in the mean rates.
    utility = np.log(floored).sum() + ((rates - mean_rates) / floored).sum(axis=1)
    quantities = {"wsr": log.each("wsr"), "utility": utility, "reward": log.each("reward")}
    quantities |= {name: log.each(name) for name in ("power_mw", "cost") if name in log.slots[0]}
    if "cost" in quantities:
        quantities["missed"] = 1.0 * (quantities["cost"] > 0)
    if log.packets:
        quantities["on_time"] = log.packets.on_time()
    met, part, steps = np.unique(log.sources, return_inverse=True, return_counts=True)
    parts = {name: (np.bincount(part, values) / steps).tolist() for name, values in quantities.items()}
    return {name: float(values.mean()) for name, values in quantities.items()} | {
        **({"bound": float(log.each("bound").mean())} if log.bounded else {}),
        **(log.packets.totals() if log.packets else {}),
        "return": float(quantities["reward"].sum()),
        "rates": mean_rates.tolist(),
        "parts": parts | {"source": met.tolist(), "steps": steps.tolist()},
    }
