"""One policy's scores, and several side by side."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import stdtrit

from bdris_env import Config
from bdris_solvers import _checks as check

from ._episodes import Episode, score_policies
from ._parallel import Workers
from ._policies import resolve
from ._scenario import EVALUATION_SEEDS, Scenario, identity
from ._storage import header

# Keeps the utility finite when a user is never served.
_LOWEST_RATE = 1e-6


def half_interval(samples: ArrayLike) -> float | None:
    """Half the width of Student's 95% interval for the mean; None for one sample."""
    count = np.size(samples)
    return (
        float(stdtrit(count - 1, 0.975) * np.std(np.asarray(samples), ddof=1) / np.sqrt(count))
        if count > 1
        else None
    )


def summarise(episodes: Sequence[Episode]) -> dict[str, Any]:
    wsr = [episode["wsr"] for episode in episodes]
    rates = np.array([episode["rates"] for episode in episodes])
    floored = np.maximum(rates, _LOWEST_RATE)
    utility = np.log(floored).sum(axis=1)
    bound = float(np.mean([episode["bound"] for episode in episodes]))
    return {
        "wsr_mean": float(np.mean(wsr)),
        "wsr_ci95": half_interval(wsr),
        "wsr": wsr,
        "return_mean": float(np.mean([episode["return"] for episode in episodes])),
        "utility_mean": float(utility.mean()),
        "utility_ci95": half_interval(utility),
        "sum_rate_mean": float(rates.sum(axis=1).mean()),
        "jain_index": float(np.mean(floored.mean(axis=1) ** 2 / (floored**2).mean(axis=1))),
        "rate_5th_percentile": float(np.percentile(rates, 5)),
        "upper_bound_mean": bound,
        "gap_to_bound": 1 - float(np.mean(wsr)) / bound if bound else 0.0,
        "decision_ms": 1e3 * float(np.median([episode["seconds"] for episode in episodes])),
    }


def paired_ratio(wsr: Sequence[float], oracle: Sequence[float]) -> dict[str, float | None]:
    """The ratio of the means, with the delta method's interval from episodes on the same channels."""
    if not np.mean(oracle):
        return {"ratio_to_oracle": None, "ratio_ci95": None}
    ratio = float(np.mean(wsr) / np.mean(oracle))
    residuals = (np.array(wsr) - ratio * np.array(oracle)) / np.mean(oracle)
    return {"ratio_to_oracle": ratio, "ratio_ci95": half_interval(residuals)}


def _seeds(episodes: int, seed: int) -> range:
    return range(check.integer("seed", seed, 0), seed + check.integer("episodes", episodes, 1))


def _description(scenario: Scenario, config: Config, seeds: range) -> dict[str, Any]:
    settings = {
        "env_id": scenario.env_id,
        "config": identity(config),
        "episodes": len(seeds),
        "seed": seeds.start,
    }
    return header("scores") | settings


def _label(policy: Any) -> str:
    return (
        str(policy) if isinstance(policy, str | Path) else getattr(policy, "__name__", type(policy).__name__)
    )


def evaluate(
    env_id: str,
    policy: Any = "oracle",
    episodes: int = 20,
    seed: int = EVALUATION_SEEDS.start,
    *,
    arguments: Mapping[str, Any] | None = None,
    allow_mismatch: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Score one policy on the episodes with seeds `seed`, `seed` + 1, and so on.

    Args:
        policy: `random`, `zero`, `oracle`, `genie`, `predictive`, a method's name or a run folder; a function
            of the observation; an object with `predict`; a class, which is called with each episode's
            environment; or "module:name" of one of the last three.
        arguments: for the environment.
        allow_mismatch: let a run act in an environment other than the one it was trained in.
        jobs, scheduler: local processes (−1: one a core), or a Dask scheduler's address.
    """
    scenario, seeds = Scenario.of(env_id, arguments, "eval"), _seeds(episodes, seed)
    description = _description(scenario, scenario.make().config, seeds)
    workers = Workers(jobs, scheduler, progress)
    scored = score_policies(scenario, {"": resolve(policy)}, seeds, workers, allow_mismatch, cache=False)
    return description | {"policy": _label(policy)} | summarise(scored[""])


def baselines(config: Config) -> list[str]:
    names = ["random", "zero", "two-stage", "fp-psla", "riemannian"]
    if config.csi_history > 1:
        names.append("predictive")
    if config.csi_delay_slots or config.csi_error_db is not None:
        names.append("genie")
    return names


def benchmark(
    env_id: str,
    policies: Sequence[Any] | Mapping[str, Any] | None = None,
    episodes: int = 20,
    *,
    arguments: Mapping[str, Any] | None = None,
    allow_mismatch: bool = False,
    cache: bool = True,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Score `policies` beside the FP-PSLA oracle, on evaluation seeds that training never uses.

    `policies` are as in `evaluate`, listed or by name; by default the baselines, for which the word
    `baselines` stands in a list. With `cache`, the solvers' episodes are computed once.
    """
    scenario, seeds = Scenario.of(env_id, arguments, "eval"), _seeds(episodes, EVALUATION_SEEDS.start)
    config = scenario.make().config
    named = _named(["baselines"] if policies is None else policies, config)
    oracle = next((name for name, policy in named.items() if policy == "fp-psla"), "fp-psla")
    if named.setdefault(oracle, "fp-psla") != "fp-psla":
        raise ValueError("the name fp-psla is kept for the oracle")
    scored = score_policies(scenario, named, seeds, Workers(jobs, scheduler, progress), allow_mismatch, cache)
    rows: list[dict[str, Any]] = [{"policy": name} | summarise(played) for name, played in scored.items()]
    oracle_wsr = [episode["wsr"] for episode in scored[oracle]]
    return _description(scenario, config, seeds) | {
        "rows": [row | paired_ratio(row["wsr"], oracle_wsr) for row in rows]
    }


def _named(policies: Any, config: Config) -> dict[str, Any]:
    if isinstance(policies, Mapping):
        return {name: resolve(policy) for name, policy in policies.items()}
    named: dict[str, Any] = {}
    for given in policies if isinstance(policies, list | tuple) else [policies]:
        for policy in baselines(config) if given == "baselines" else [given]:
            name = _label(policy)
            if name in named and not isinstance(policy, str | Path):
                name = f"{name} {len(named) + 1}"
            named[name] = resolve(policy)
    return named
