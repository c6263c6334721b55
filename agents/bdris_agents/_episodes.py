"""Scoring episodes, with the solvers' results cached."""

import contextlib
import hashlib
import json
import os
import platform
import time
from collections.abc import Mapping, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bdris_env import BDRISEnv
from bdris_solvers import upper_bound

from ._parallel import Workers
from ._policies import EXPERTS, Actor, make_actor, scenario_for
from ._scenario import Scenario, code_fingerprint, identity
from ._storage import write_json

Episode = dict[str, Any]
_CACHE_VERSION = 1


def score_episode(env: BDRISEnv, act: Actor, seed: int) -> Episode:
    """Means over the episode's steps, the sum of its rewards, and the median seconds a decision."""
    observation, _ = env.reset(seed=seed)
    rows, rates, truncated = [], [], False
    while not truncated:
        bound = upper_bound(env.true_problem())
        start = time.perf_counter()
        action = act(observation)
        seconds = time.perf_counter() - start
        observation, reward, _, truncated, info = env.step(action)
        rows.append((info["wsr"], bound, reward, seconds))
        rates.append(info["rates"])
    wsr, bounds, rewards, times = np.array(rows).T
    return {
        "wsr": float(wsr.mean()),
        "bound": float(bounds.mean()),
        "return": float(rewards.sum()),
        "seconds": float(np.median(times)),
        "rates": np.mean(rates, axis=0).tolist(),
    }


def _play(
    scenario: Scenario, policies: Mapping[str, Any], allow_mismatch: bool, item: tuple[str, int]
) -> Episode:
    policy, seed = policies[item[0]], item[1]
    env = scenario_for(policy, scenario).make()
    return score_episode(env, make_actor(policy, env, seed, allow_mismatch), seed)


def _cache_folder(scenario: Scenario, policy: Any) -> Path | None:
    """Keyed by all that affects the results and their timing; None where a plug-in's code would."""
    if not isinstance(policy, str) or policy not in EXPERTS:
        return None
    config = scenario_for(policy, scenario).make().config
    if config.reward or config.channel_model or ":" in config.mobility:
        return None
    libraries = [version(name) for name in ("numpy", "scipy", "numba", "gymnasium")]
    key = [_CACHE_VERSION, policy, identity(config), code_fingerprint(), libraries, platform.node()]
    root = os.environ.get("BDRIS_CACHE") or Path(
        os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache", "bdris"
    )
    return Path(root, hashlib.sha256(json.dumps(key).encode()).hexdigest()[:32])


def score_policies(
    scenario: Scenario,
    policies: Mapping[str, Any],
    seeds: Sequence[int],
    workers: Workers,
    allow_mismatch: bool = False,
    cache: bool = True,
) -> dict[str, list[Episode]]:
    """Each policy's episodes in the order of `seeds`. The policies come from `resolve`."""
    for policy in policies.values():  # a policy that does not fit fails before any work is done
        make_actor(policy, scenario_for(policy, scenario).make(), 0, allow_mismatch)
    folders = {name: _cache_folder(scenario, policy) if cache else None for name, policy in policies.items()}
    scored = {}
    for name, folder in folders.items():
        for seed in seeds if folder else ():
            with contextlib.suppress(OSError, ValueError):
                scored[name, seed] = json.loads(Path(folder or "", f"{seed}.json").read_bytes())
    missing = [(name, seed) for seed in seeds for name in policies if (name, seed) not in scored]
    play = partial(_play, scenario, policies, allow_mismatch)
    for (name, seed), episode in workers.run("episodes", play, missing, len(scored)):
        scored[name, seed] = episode
        if folder := folders[name]:
            with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
                write_json(folder / f"{seed}.json", episode)
    return {name: [scored[name, seed] for seed in seeds] for name in policies}
