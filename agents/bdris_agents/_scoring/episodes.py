"""Many episodes of many policies, with the solvers' results cached and a study's results kept."""

import contextlib
import hashlib
import json
import os
import platform
import re
import warnings
from collections.abc import Collection, Mapping, Sequence
from functools import partial
from importlib.metadata import version
from pathlib import Path
from typing import Any

import numpy as np

from bdris_env import Config
from bdris_env._parts import has_memory, keeps_the_rates
from bdris_solvers._numerics import COMPILATION

from .._jobs import LocalFile, Scenario, Workers, code_fingerprint, identity, plugin_digests, write_json
from .autodiff import AUTODIFF
from .digests import source_of
from .experts import batch_planner, built_in_names, expert_names, side_by_side
from .own_solvers import Actor
from .playing import Episode, score_episode, score_side_by_side, score_with_autodiff
from .policies import make_actor
from .tuned_rules import TunedRule
from .wrapping import Judged, Wrapped

_BOUND_ALONE = "\0bound"  # no policy can have this name
_NAMES_SHOWN = 3


def prepare(
    scenario: Scenario, policy: Any, seed: int, allow_mismatch: bool, warn: bool = False
) -> tuple[Any, Actor]:
    """An environment, and the policy's actor in it."""
    if isinstance(policy, Wrapped):
        env = policy.environment()
        act = make_actor(policy.policy, env.unwrapped if policy.beneath else env, seed, allow_mismatch, warn)
        return env, Judged(act, policy.beneath) if policy.judged else act
    return (env := scenario.make()), make_actor(policy, env, seed, allow_mismatch, warn)


def _play(
    scenario: Scenario,
    policies: Mapping[str, Any],
    bounded: Collection[str],
    allow_mismatch: bool,
    items: Sequence[tuple[str, int]],
) -> list[Episode]:
    """Episodes of one policy; only a built-in solver or rule has several."""
    name, seeds = items[0][0], [seed for _, seed in items]
    if type(policies[name]) is str and policies[name] == AUTODIFF:
        return score_with_autodiff(scenario, seeds, name in bounded)
    if len(seeds) == 1:
        return [
            score_episode(
                *prepare(scenario, policies[name], seeds[0], allow_mismatch), seeds[0], name in bounded
            )
        ]
    envs = [scenario.make() for _ in seeds]
    return score_side_by_side(envs, batch_planner(policies[name], envs[0]), seeds, name in bounded)


def _rehearse(scenario: Scenario, policy: Any, bounded: bool = False) -> None:
    """Play two slots here, so that the workers find the kernels compiled. No code of the user's is run."""
    if not scenario.make().config.plugins:
        ours = isinstance(policy, LocalFile | TunedRule) or (
            type(policy) is str and policy in built_in_names()
        )
        with warnings.catch_warnings(action="ignore"):
            short = scenario.with_arguments(episode_length=2)
            score_episode(*prepare(short, policy if ours else "zero", 0, allow_mismatch=True), 0, bounded)


def _key(env_id: str, config: Config, policy: Any, bounded: bool) -> str:
    """From all that affects the results, as far as it can be seen."""
    libraries = [version(name) for name in ("numpy", "scipy", "numba", "gymnasium")] + [COMPILATION]
    code = [code_fingerprint(), plugin_digests(config), source_of(policy), libraries]
    return hashlib.sha256(json.dumps([bounded, env_id, identity(config), code]).encode()).hexdigest()[:32]


def _is_ours(config: Config, policy: Any) -> bool:
    """Whether no code of the user's takes part, so that a key says all."""
    return type(policy) is str and policy in (*expert_names(), "zero", "random") and not config.plugins


def _cache_root() -> Path | None:
    """One for each machine, since episodes have their timing."""
    try:
        usual = os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache"
    except RuntimeError:  # a container's user may have no home
        usual = ""
    root = os.environ.get("BDRIS_CACHE") or (usual and Path(usual, "bdris"))
    return Path(root, hashlib.sha256(platform.node().encode()).hexdigest()[:8]) if root else None


def _read(folder: Path, name: str, seeds: Sequence[int]) -> dict[tuple[str, int], Episode]:
    found = {}
    for seed in seeds:
        with contextlib.suppress(OSError, ValueError):
            found[name, seed] = json.loads((folder / f"{seed}.json").read_bytes())
    return found


def score_policies(
    scenario: Scenario,
    policies: Mapping[str, Any],
    seeds: Sequence[int],
    workers: Workers,
    allow_mismatch: bool = False,
    cache: bool = True,
    bounds: bool = True,
    store: Path | None = None,
) -> dict[str, list[Episode]]:
    """Each policy's episodes in the order of `seeds`. The policies come from `resolve`.

    The folder `store` keeps every episode, so that the same call resumes.
    """
    for policy in policies.values():  # a policy that does not fit fails before any work is done
        prepare(scenario, policy, 0, allow_mismatch, warn=True)
    # The bound follows from a seed's channels, unless each policy moves its own weights.
    config = scenario.make().config
    bounds = bounds and keeps_the_rates(config)
    shared = bounds and (len(policies) > 1 or store is not None) and not has_memory(config)
    played = {**policies, _BOUND_ALONE: "zero"} if shared else policies
    bounded = [_BOUND_ALONE] if shared else list(policies) * bounds
    play, root = partial(_play, scenario, played, bounded, allow_mismatch), cache and _cache_root()

    scored, cached, kept = dict[tuple[str, int], Episode](), dict[str, Path](), dict[str, Path]()
    for name, policy in played.items():
        if root and _is_ours(config, policy) and (policy in expert_names() or name in bounded):
            cached[name] = root / _key(scenario.env_id, config, policy, name in bounded)
            scored |= _read(cached[name], name, seeds)
        if store is not None:
            own = "" if _is_ours(config, policy) else "-" + hashlib.sha256(name.encode()).hexdigest()[:8]
            kept[name] = store / (_key(scenario.env_id, config, policy, name in bounded) + own)
            scored |= (
                _read(kept[name], name, seeds) if not own else _still_valid(kept[name], name, seeds, play)
            )
    groups: list[Sequence[tuple[str, int]]] = []
    for name, policy in played.items():
        missing = [(name, seed) for seed in seeds if (name, seed) not in scored]
        groups += side_by_side(missing, policy, config, workers)
    if workers.are_local_processes:
        for name in {group[0][0] for group in groups}:
            _rehearse(scenario, played[name], name in bounded)
    groups.sort(key=lambda group: group[0][1])  # the policies take turns, so that a fault shows early
    for (name, seed), episode in workers.run_together(_label(policies), play, groups, len(scored)):
        scored[name, seed] = episode
        if name in kept:
            write_json(kept[name] / f"{seed}.json", episode)
        if name in cached:
            with contextlib.suppress(OSError):  # a cache that cannot be written only costs time
                write_json(cached[name] / f"{seed}.json", episode)
    if any(episode.get("unscored_reward") for episode in scored.values()):
        warnings.warn(
            "your wrappers change the reward, but the score is the task's own: to score their reward, give "
            "score='reward' (--score reward)",
            stacklevel=1,
        )
    common = {seed: {"bound": scored[_BOUND_ALONE, seed]["bound"]} if shared else {} for seed in seeds}
    return {name: [scored[name, seed] | common[seed] for seed in seeds] for name in policies}


def _label(policies: Mapping[str, Any]) -> str:
    """For the progress bar. A key says which row a policy plays for, and perhaps as which of its seeds."""
    names = list(
        dict.fromkeys(re.sub(r"^(seed \d+ of )?(row )?", "", key) or "the policy" for key in policies)
    )
    if len(names) > _NAMES_SHOWN:
        return f"episodes of {len(names)} policies"
    return f"episodes of {', '.join(names)}"


def _still_valid(folder: Path, name: str, seeds: Sequence[int], play: Any) -> dict[tuple[str, int], Episode]:
    """The user's code may have changed where no digest looks, so one of its episodes is played again."""
    found = _read(folder, name, seeds)
    if found:
        then, now = found[item := next(iter(found))], play([item])[0]
        compared = [[each["reward"], each.get("wrapped_reward", 0), *each["rates"]] for each in (then, now)]
        if np.allclose(compared[0], compared[1], rtol=1e-7, atol=0):
            return found
    for stale in folder.glob("*.json"):
        stale.unlink()
    return {}
