"""Scoring episodes, with the solvers' results cached."""

import contextlib
import hashlib
import json
import os
import platform
import time
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bdris_env import BDRISEnv
from bdris_env._simulation import channel_origin
from bdris_solvers import upper_bound

from .._jobs import Scenario, Workers, code_fingerprint, identity, write_json
from .packets import PacketCount
from .policies import EXPERTS, Actor, Answer, make_actor, play

Episode = dict[str, Any]
_CACHE_VERSION = 3
_BOUND_ALONE = "\0bound"  # no policy can have this name
# Keeps the utility finite when a user is never served.
LOWEST_RATE = 1e-6


def score_episode(env: BDRISEnv, act: Actor, seed: int, bounded: bool = False) -> Episode:
    """Means over the episode's steps, the sum of its rewards, and the median seconds a decision.

    `parts` has the means again for each of a file's draws that the episode met, or else for the whole.
    The upper bound is there only if `bounded`.
    """
    observation, _ = env.reset(seed=seed)
    rows, rates, sources, truncated = [], [], [], False
    packets = PacketCount() if env.config.traffic else None
    while not truncated:
        bound, source = upper_bound(env.true_problem()) if bounded else 0.0, channel_origin(env).number
        weights = env.known_problem().weights if packets else None
        start = time.perf_counter()
        move = act(observation)
        seconds = time.perf_counter() - start
        observation, reward, _, truncated, info = play(env, move)
        marks = (move.restarted, move.fitted) if isinstance(move, Answer) else (False, False)
        rows.append((info["wsr"], bound, reward, seconds, *marks))
        rates.append(info["rates"])
        if packets and weights is not None:
            packets.add(info, weights)
        sources.append(seed if source is None else source)
    wsr, bounds, rewards, times, restarts, fits = np.array(rows).T
    mean_rates = np.mean(rates, axis=0)
    floored = np.maximum(mean_rates, LOWEST_RATE)
    # The utility, spread over the steps by its slope in the mean rates.
    utility = np.log(floored).sum() + ((rates - mean_rates) / floored).sum(axis=1)
    quantities = {"wsr": wsr, "utility": utility, "reward": rewards}
    if packets:
        quantities["on_time"] = packets.on_time()
    met, part, steps = np.unique(sources, return_inverse=True, return_counts=True)
    parts = {name: (np.bincount(part, values) / steps).tolist() for name, values in quantities.items()}
    return {name: float(values.mean()) for name, values in quantities.items()} | {
        **({"bound": float(bounds.mean())} if bounded else {}),
        **(packets.totals() if packets else {}),
        "return": float(rewards.sum()),
        "seconds": float(np.median(times)),
        "restarted": float(restarts.mean()),
        "fitted": bool(fits.any()),
        "rates": mean_rates.tolist(),
        "parts": parts | {"source": met.tolist(), "steps": steps.tolist()},
    }


def _play(
    scenario: Scenario,
    policies: Mapping[str, Any],
    bounded: Collection[str],
    allow_mismatch: bool,
    item: tuple[str, int],
) -> Episode:
    env, (name, seed) = scenario.make(), item
    return score_episode(env, make_actor(policies[name], env, seed, allow_mismatch), seed, name in bounded)


def _cache_folder(scenario: Scenario, policy: Any, bounded: bool) -> Path | None:
    """Keyed by all that affects the results and their timing; None where a plug-in's code would."""
    if not isinstance(policy, str) or not (policy in EXPERTS or (policy == "zero" and bounded)):
        return None
    config = scenario.make().config
    if config.plugins:
        return None
    libraries = [version(name) for name in ("numpy", "scipy", "numba", "gymnasium")]
    key = [_CACHE_VERSION, policy, bounded, identity(config), code_fingerprint(), libraries, platform.node()]
    try:
        usual = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    except RuntimeError:  # a container's user may have no home
        usual = ""
    if not (root := os.environ.get("BDRIS_CACHE") or (usual and Path(usual, "bdris"))):
        return None
    return Path(root, hashlib.sha256(json.dumps(key).encode()).hexdigest()[:32])


def score_policies(
    scenario: Scenario,
    policies: Mapping[str, Any],
    seeds: Sequence[int],
    workers: Workers,
    allow_mismatch: bool = False,
    cache: bool = True,
    bounds: bool = True,
) -> dict[str, list[Episode]]:
    """Each policy's episodes in the order of `seeds`. The policies come from `resolve`."""
    for policy in policies.values():  # a policy that does not fit fails before any work is done
        make_actor(policy, scenario.make(), 0, allow_mismatch)
    # The bound follows from a seed's channels, unless each policy moves its own weights.
    config = scenario.make().config
    shared = bounds and len(policies) > 1 and not (config.fair or config.traffic)
    played = {**policies, _BOUND_ALONE: "zero"} if shared else policies
    bounded = [_BOUND_ALONE] if shared else list(policies) * bounds
    folders = {
        name: _cache_folder(scenario, policy, name in bounded) if cache else None
        for name, policy in played.items()
    }
    scored = {}
    for name, folder in folders.items():
        for seed in seeds if folder else ():
            with contextlib.suppress(OSError, ValueError):
                scored[name, seed] = json.loads(Path(folder or "", f"{seed}.json").read_bytes())
    missing = [(name, seed) for seed in seeds for name in played if (name, seed) not in scored]
    one_episode = partial(_play, scenario, played, bounded, allow_mismatch)
    for (name, seed), episode in workers.run("episodes", one_episode, missing, len(scored)):
        scored[name, seed] = episode
        if folder := folders[name]:
            with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
                write_json(folder / f"{seed}.json", episode)
    common = {seed: {"bound": scored[_BOUND_ALONE, seed]["bound"]} if shared else {} for seed in seeds}
    return {name: [scored[name, seed] | common[seed] for seed in seeds] for name in policies}
