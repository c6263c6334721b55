"""One policy's scores, and several side by side."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from bdris_env import Config
from bdris_env._arguments import assessor_in, hardware_in
from bdris_env._experts import rules_for
from bdris_env._parts import free_rules_for, has_memory, keeps_the_rates, parts_of
from bdris_env._simulation import channel_origin
from bdris_solvers._methods import BEST, FP_PSLA, METHODS
from bdris_solvers._numerics import check

from .._jobs import (
    EVALUATION_SEEDS,
    Scenario,
    Workers,
    code_fingerprint,
    header,
    identity,
    library_versions,
    plugin_digests,
)
from .autodiff import AUTODIFF, has_a_twist, why_not_autodiff
from .episodes import prepare, score_policies
from .experts import GENIE, knows_objectives, knows_the_truth
from .footnotes import standing
from .naming import resolve
from .own_estimators import OwnEstimator
from .own_solvers import OwnSolver
from .seeds import Seeds
from .staging import Stage
from .strongest import Scored, strongest_of
from .summary import Results, SeedResults
from .teams import is_a_team


@dataclass(frozen=True)
class Row:
    """In a list of policies, one whose row has a `name` of its own."""

    name: str
    policy: Any


def _seeds(episodes: int, seed: int) -> range:
    return range(check.integer("seed", seed, 0), seed + check.integer("episodes", episodes, 1))


def _description(scenario: Scenario, seeds: range, results: Results) -> dict[str, Any]:
    settings = {
        "env_id": scenario.env_id,
        "config": identity(results.config),
        "num_components": hardware_in(results.config).num_components,
        "episodes": len(seeds),
        "seed": seeds.start,
        "score_name": results.score.name,
        "independent_samples": results.independent_samples,
        "sample_kind": channel_origin(scenario.make()).kind,
        "versions": library_versions(),
        "code_digest": code_fingerprint(),
        "plugin_digests": plugin_digests(results.config),
    }
    return header("scores") | settings


def _players(key: str, policy: Any) -> dict[str, Any]:
    """What must play for a row: its policy, or each of its seeds."""
    if isinstance(policy, Seeds):
        return {f"seed {place} of {key}": member for place, member in enumerate(policy.members)}
    return {key: policy}


def _results(key: str, policy: Any, scored: Scored, config: Config) -> Results:
    each = [Results(scored[player], config) for player in _players(key, policy)]
    return SeedResults(each) if isinstance(policy, Seeds) else each[0]


def _label(policy: Any) -> str:
    if isinstance(policy, Mapping):
        return "team"
    if isinstance(policy, list | tuple):
        return ",".join(dict.fromkeys(map(_label, policy)))
    policy = policy.function if isinstance(policy, OwnSolver) else policy
    return (
        str(policy) if isinstance(policy, str | Path) else getattr(policy, "__name__", type(policy).__name__)
    )


def evaluate(
    env_id: Any,
    policy: Any = None,
    episodes: int = 20,
    seed: int = EVALUATION_SEEDS.start,
    *,
    solver: Any = None,
    estimator: Any = None,
    arguments: Mapping[str, Any] | None = None,
    wrapper: Any = None,
    score: str = "task",
    allow_mismatch: bool = False,
    jobs: int = 1,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Any]:
    """Score one policy on any episodes.

    Args:
        env_id: a task's id, or a function without arguments that builds the environment, wrapped or not.
        policy: a built-in policy's name (`oracle` by default), or a folder of `train` or `tune`. Your own
            policy may be a function from an observation to an action, an object with `predict`, a class that
            is called with each episode's environment, or a team, which maps each agent of `parallel_env` to a
            policy of your own. It may also be the "module:name" of one of those, or a
            model's file, such as "model.zip+vecnormalize.pkl". A list of policies, or a folder that `train`
            wrote for several `seeds`, stands for one agent's training seeds.
        episodes: how many episodes to play.
        seed: the first episode's seed. The others follow it one by one.
        solver: instead of a policy, a function from the known `Problem` to (Θ, W), or its "module:name".
        estimator: with soundings, instead of a policy: a function from a slot's patterns (T, N, N) and
            measurements (T, L, K) to (H, E) or (H, E, G), or its "module:name". `best` then solves for those.
        arguments: changes to the task's arguments, by name.
        wrapper: a function from an environment to a wrapped one. Only your own policies play through it.
        score: `task` for the task's own score, or `reward` for the mean reward that the wrappers return in a
            slot. The wrappers then judge the built-in policies too.
        allow_mismatch: let an agent act in another environment than the one that it was trained in.
        jobs: how many local processes to use; −1 is one for each core.
        scheduler: the address of a Dask scheduler, to run on a cluster instead.
        progress: whether to show progress on standard error.

    Returns:
        A dictionary that JSON can hold. `score_mean` is the task's score, `score_ci95` is half its 95%
        interval, and `score` has each episode's. The manual's page on scoring lists the other keys.

    Example:
        >>> from bdris_agents import evaluate
        >>> scores = evaluate("BDRIS-IID-v0", "zero", episodes=2, arguments={"episode_length": 10})
        >>> scores["score_name"], round(scores["score_mean"])
        ('WSR', 8)
    """
    if solver is not None and policy is not None:
        raise ValueError("give a policy or a solver, not both; benchmark scores several")
    if estimator is not None:
        if solver is not None or policy is not None:
            raise ValueError("give an estimator without a policy or a solver; benchmark scores several")
        policy = OwnEstimator(estimator)
    policy = OwnSolver(solver) if solver is not None else "oracle" if policy is None else policy
    stage = Stage.of(env_id, arguments, wrapper, score)
    scenario = stage.scenario
    seeds = _seeds(episodes, seed)
    config, workers = scenario.make().config, Workers(jobs, scheduler, progress)
    resolved = {"": resolve(policy, config)}
    stage.warn_if_idle(resolved)
    played = stage.placed(resolved)[""]
    scored = score_policies(scenario, _players("", played), seeds, workers, allow_mismatch, cache=False)
    results = _results("", played, scored, config)
    row = {"policy": _label(policy)} | standing(played, config) | results.row()
    return _description(scenario, seeds, results) | row


def baselines(config: Config, with_autodiff: bool = False) -> list[str]:
    if not config.knows_the_channels:
        return ["random", "zero", *rules_for(config), GENIE]
    names = ["random", "zero", *(name for name, method in METHODS.items() if method.baseline)]
    names += (
        free_rules_for(config)
        + rules_for(config)
        + [name for part in parts_of(config) for name in part.baselines]
    )
    if config.imperfect_knowledge:
        names += ["genie", "best-genie"]
    if with_autodiff:
        names.append(AUTODIFF)
    return names


def _contenders(config: Config, judged: bool = False, with_autodiff: bool = False) -> list[str]:
    """The classical policies that may be the strongest, of those that know no more than an agent.

    `best` maximises the objective on the known channels. For another score, or other channels, any may win,
    but not by ignoring a minimum.
    """
    if not (judged or has_a_twist(config) or has_memory(config) or config.imperfect_knowledge):
        return [BEST.name]
    if with_autodiff and assessor_in(config).has_minima and not keeps_the_rates(config):
        return [AUTODIFF]  # the others meet the minima only in a model without the parts
    names = [
        name
        for name in reversed(baselines(config, with_autodiff))
        if name != "random" and not knows_the_truth(name)
    ]
    return [name for name in names if knows_objectives(name) or not assessor_in(config).has_minima]


class Comparison:
    """Policies in one scenario, beside those that their ratios need.

    `as_given` has each row's policy as the caller gave it, or an `OwnSolver`.
    """

    def __init__(
        self,
        stage: Stage,
        policies: Any,
        solvers: Any,
        episodes: int,
        allow_mismatch: bool,
        show_oracle: bool = False,
        estimators: Any = None,
    ) -> None:
        self.stage = stage
        self.scenario = scenario = stage.scenario
        self.allow_mismatch = allow_mismatch
        self.seeds, self.config = _seeds(episodes, EVALUATION_SEEDS.start), scenario.make().config
        given = ["baselines"] if policies is None and solvers is None and estimators is None else policies
        self.without_autodiff = why_not_autodiff(self.config) if has_a_twist(self.config) else None
        with_autodiff = has_a_twist(self.config) and self.without_autodiff is None
        named, self.as_given = _named(
            given, solvers, estimators, self.config, baselines(self.config, with_autodiff)
        )
        if self.without_autodiff:
            self._go_on_without_autodiff(named)
        stage.warn_if_idle(named)
        self.oracle = oracle = FP_PSLA.name if self.config.knows_the_channels else GENIE
        if show_oracle and oracle not in named.values() and named.setdefault(oracle, oracle) != oracle:
            raise ValueError(f"the name {oracle} is kept for the oracle")
        if not named:
            raise ValueError("there is no policy to score")
        # A built-in policy is played once, whatever names it has.
        self.keys = {name: policy if type(policy) is str else f"row {name}" for name, policy in named.items()}
        self.contenders = _contenders(self.config, stage.judged, with_autodiff)
        self.policies = {self.keys[name]: policy for name, policy in named.items()}
        self.policies[oracle] = oracle
        if len(self.contenders) == 1:
            self.policies |= {name: name for name in self.contenders}
        self.played: dict[str, Any] = {}
        for key, policy in self.policies.items():
            self.played |= _players(key, policy)

    def _go_on_without_autodiff(self, named: dict[str, Any]) -> None:
        asked_for = [name for name, policy in named.items() if type(policy) is str and policy == AUTODIFF]
        for name in asked_for:
            del named[name], self.as_given[name]
        # A reward function in NumPy is no mistake, so only the table speaks of it.
        if asked_for or self.config.parts:
            warnings.warn(f"autodiff cannot play: {self.without_autodiff}", stacklevel=1)

    def checked(self) -> "Comparison":
        for policy in (*self.stage.placed(self.played).values(), *self.contenders):
            prepare(self.scenario, policy, 0, self.allow_mismatch)
        return self

    def run(self, workers: Workers, cache: bool, store: Path | None = None) -> dict[str, Any]:
        def play(workers: Workers, policies: Mapping[str, Any], seeds: range) -> Scored:
            return score_policies(
                self.scenario,
                self.stage.placed(policies),
                seeds,
                workers,
                self.allow_mismatch,
                cache,
                store=store,
            )

        scored = play(workers, self.played, self.seeds)
        results = {key: _results(key, policy, scored, self.config) for key, policy in self.policies.items()}
        audition = partial(play, workers.about("finding the strongest baseline"))
        strongest, lead = strongest_of(self.contenders, scored, audition, self.seeds, self.config)
        rows = []
        for name, key in self.keys.items():
            row = {"policy": name} | results[key].row() | standing(self.policies[key], self.config)
            to_oracle = results[key].ratio(results[self.oracle], "wsr")
            row["ratio_to_oracle"], row["ratio_ci95"] = (
                to_oracle if keeps_the_rates(self.config) else (None, None)
            )
            row["ratio_to_best"], row["ratio_to_best_ci95"] = results[key].score_ratio(lead)
            if "zero" in results:
                row["ratio_to_zero"], row["ratio_to_zero_ci95"] = results[key].score_ratio(results["zero"])
            rows.append(row)
        best = {"policy": strongest} | lead.row()
        table = _description(self.scenario, self.seeds, lead) | {"best": best, "rows": rows}
        return table | ({"without_autodiff": self.without_autodiff} if self.without_autodiff else {})


def _named(
    policies: Any, solvers: Any, estimators: Any, config: Config, usual: list[str]
) -> tuple[dict[str, Any], dict[str, Any]]:
    """By each row's name, its resolved policy; and the same as the caller gave it."""
    named: dict[str, Any] = {}
    as_given: dict[str, Any] = {}
    wraps: Any = partial(resolve, config=config), OwnSolver, OwnEstimator
    for given, wrap in zip((policies, solvers, estimators), wraps):
        if isinstance(given, Mapping) and not is_a_team(given):
            for name in given.keys() & named.keys():
                raise ValueError(f"{name!r} names both a policy and a solver or an estimator")
            named |= {name: wrap(entry) for name, entry in given.items()}
            as_given |= given
            continue
        for listed in given if isinstance(given, list | tuple) else [given] * (given is not None):
            if isinstance(listed, Row):
                if listed.name in named:
                    raise ValueError(f"two rows have the name {listed.name}")
                named[listed.name] = wrap(listed.policy)
                as_given[listed.name] = listed.policy
                continue
            standard = listed == "baselines" and wrap is wraps[0]
            for entry in usual if standard else [listed]:
                name, policy = _label(entry), entry if standard else wrap(entry)
                again = (
                    isinstance(policy, str)
                    and type(policy) is type(named.get(name))
                    and policy == named[name]
                )
                name = f"{name} {len(named) + 1}" if name in named and not again else name
                named[name] = policy
                as_given[name] = entry
    return named, as_given | {name: each for name, each in named.items() if isinstance(each, OwnSolver)}
