"""The built-in policies by name."""

import math
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from bdris_env import BDRISEnv, Config, OraclePolicy, PredictivePolicy, RulePolicy, WorldView
from bdris_env._arguments import hardware_in
from bdris_env._experts import (
    Plan,
    Planner,
    PredictedView,
    expect_solving,
    known_view,
    plans_of,
    rules_for,
    true_view,
    usual_method,
)
from bdris_env._parts import FREE_RULES, PARTS, RULES, configures, parts_of
from bdris_env._simulation import station_of
from bdris_env._station import without_channels
from bdris_solvers._methods import BEST, FP_PSLA, METHODS, check_size
from bdris_solvers._objectives import is_plain_wsr

from .._jobs import PRETRAINED, Workers
from .autodiff import AUTODIFF, autodiff_policy, has_a_twist, why_not_autodiff
from .tuned_rules import TunedRule

# Each solving expert's method, and the channels that it solves for.
_SOLVERS = {
    "oracle": (FP_PSLA, "known"),
    "genie": (FP_PSLA, "true"),
    "predictive": (FP_PSLA, "predicted"),
    "best-genie": (BEST, "true"),
    "best-predictive": (BEST, "predicted"),
} | {name: (method, "known") for name, method in METHODS.items()}
GENIE = "best-genie"
# An interruption loses the episodes that are side by side, and their records must fit in memory.
_MOST_SIDE_BY_SIDE, _ENTRIES_SIDE_BY_SIDE = 64, 1_000_000
_ENTRIES_OF_AUTODIFF = 2**15

PlanAll = Callable[[Sequence[WorldView]], list[Plan]]


def expert_names() -> list[str]:
    return [*_SOLVERS, AUTODIFF, *RULES]


def built_in_names() -> list[str]:
    return ["random", "zero", PRETRAINED, *expert_names()]


def knows_objectives(name: str) -> bool:
    if name in _SOLVERS:
        return _SOLVERS[name][0].knows_objectives
    rule = (FREE_RULES | {name: rule for part in PARTS for name, rule in part.rules.items()}).get(name)
    return name == AUTODIFF or (rule is not None and bool(rule.forecaster or rule.pick))


def built_in(name: str, config: Config) -> str:
    """The one name of a built-in policy."""
    if name != "oracle":
        return name
    return usual_expert(config) if _has_rules_that_act(config) else usual_method(config)


def _has_rules_that_act(config: Config) -> bool:
    """Such rules do what no solver can, and they serve any objective."""
    sets_entries = any(rule.action for part in parts_of(config) for rule in part.rules.values())
    return sets_entries or not config.knows_the_channels


def knows_the_truth(name: str | TunedRule) -> bool:
    return isinstance(name, str) and name in _SOLVERS and _SOLVERS[name][1] == "true"


def usual_expert(config: Config, begun_with: Any = None) -> str:
    """Work that was `begun_with` the expert that an earlier release chose for traffic goes on with it."""
    rules = rules_for(config)
    if begun_with == "give-up" and begun_with in rules:
        return begun_with
    return (
        rules[-1] if rules and (is_plain_wsr(config) or _has_rules_that_act(config)) else usual_method(config)
    )


def usual_teacher(config: Config, begun_with: Any = None) -> str:
    """The source of labels where none is named. With a user's twist it is the one that knows the twist."""
    if not config.knows_the_channels:  # that is what papers on estimation train on
        return GENIE
    usual = usual_expert(config, begun_with)
    if not (config.parts and has_a_twist(config)) or _has_rules_that_act(config):
        return usual
    if (reason := why_not_autodiff(config)) is None:
        return AUTODIFF
    warnings.warn(f"the labels are from {usual}, which does not know your parts: {reason}", stacklevel=1)
    return usual


def side_by_side(items: Sequence[Any], name: Any, config: Config, workers: Workers) -> list[Sequence[Any]]:
    """The groups in which a policy plays these episodes."""
    most = _most_side_by_side(name, config)
    if type(name) is not str or name != AUTODIFF or not items:
        return workers.grouped(items, most)
    # A small batch takes autodiff nearly as long as a large one, so its groups do not shrink.
    count = max(math.ceil(len(items) / most), min(workers.local_count, len(items)))
    size = math.ceil(len(items) / count)
    return [items[first : first + size] for first in range(0, len(items), size)]


def _most_side_by_side(name: Any, config: Config) -> int:
    """How many episodes to play in step, so that their slots are solved as a batch; 1 if that is no gain."""
    built_in = isinstance(name, TunedRule) or (type(name) is str and name in expert_names())
    if not built_in or not configures(config):
        return 1
    if name == AUTODIFF:  # it is far slower alone
        return int(np.clip(_ENTRIES_OF_AUTODIFF // hardware_in(config).ports ** 2, 1, _MOST_SIDE_BY_SIDE))
    if not hardware_in(config).as_in_the_paper or config.plugins:
        return 1
    entries = config.total_elements * sum(config.channel_sizes[1:]) * config.episode_length
    return int(np.clip(_ENTRIES_SIDE_BY_SIDE // entries, 1, _MOST_SIDE_BY_SIDE))


def batch_planner(name: str | TunedRule, env: BDRISEnv) -> PlanAll:
    """For any worlds with the arguments of `env`."""
    if isinstance(name, str) and name in _SOLVERS:
        return planner_of(name, env.config).plan_all
    return partial(plans_of, teacher(name, env))


def teacher(name: str | TunedRule, env: Any) -> Any:
    """The expert `name` as a source of labels: it acts through the action, and starts cold."""
    if isinstance(name, TunedRule):
        return RulePolicy(env, name.name, **name.parameters)
    if name == AUTODIFF:
        station_of(env.unwrapped).require_a_configuring_action(AUTODIFF)
        return autodiff_policy(env)
    if name in RULES:
        return RulePolicy(env, name)
    method, channels = _SOLVERS[built_in(name, env.unwrapped.config)]
    if channels != "true":
        station_of(env.unwrapped).require_channels(f"the solver {name}")
    if channels == "predicted":
        return PredictivePolicy(env, method.name, warm_start=False)
    return OraclePolicy(env, method.name, channels == "true", warm_start=False)


def planner_of(name: str, config: Config, warm_start: bool = True) -> Planner:
    method, channels = _SOLVERS[name]
    if channels != "true" and not config.knows_the_channels:
        raise ValueError(without_channels(f"the solver {name}"))
    hardware = hardware_in(config)
    check_size(method, hardware, *config.sizes[1:])
    views = {"known": known_view, "true": true_view}
    view = views[channels] if channels in views else PredictedView(config)
    # What a design for the ideal surface earns on another is the very question, so nothing may lift it.
    fallback = method.reference and not method.is_fitted_to(hardware)
    expect_solving(config, method)
    return Planner(method, view, warm_start, fallback)
