"""The built-in policies by name."""

from typing import Any

from bdris_env import BDRISEnv, Config, OraclePolicy, PredictivePolicy, RulePolicy
from bdris_env._arguments import hardware_in, wsr_alone
from bdris_env._experts import (
    RULES,
    Planner,
    WienerPredictor,
    known_view,
    rules_for,
    true_view,
    usual_method,
)
from bdris_solvers._methods import METHODS, check_method

from .._jobs import PRETRAINED

# Each expert's method, and the channels that it solves for.
_EXPERTS = {
    "oracle": ("fp-psla", "known"),
    "genie": ("fp-psla", "true"),
    "predictive": ("fp-psla", "predicted"),
    "best-genie": ("best", "true"),
    "best-predictive": ("best", "predicted"),
} | {method: (method, "known") for method in METHODS}
EXPERTS = (*_EXPERTS, *RULES)
BUILT_IN = ("random", "zero", PRETRAINED, *EXPERTS)
# Others are measured against these, so they may not fall under the zero action. The rest are scored bare.
_REFERENCE_METHODS = ("fp-psla", "best")
_SIDE_BY_SIDE, _SMALL_EPISODE = 16, 200_000


def built_in(name: str, config: Config) -> str:
    """The one name of a built-in policy."""
    return usual_method(config) if name == "oracle" else name


def knows_the_truth(name: str) -> bool:
    return name in _EXPERTS and _EXPERTS[name][1] == "true"


def usual_expert(config: Config) -> str:
    return [usual_method(config), *rules_for(config) * wsr_alone(config)][-1]


def most_side_by_side(name: Any, config: Config) -> int:
    """How many episodes to play in step, so that their slots are solved as a batch; 1 if that is no gain."""
    batched = (
        type(name) is str and name in _EXPERTS and _EXPERTS[name][0] in ("two-stage", "fp-psla", "riemannian")
    )
    small = (
        config.num_elements * (config.num_users + config.num_antennas) * config.episode_length
        <= _SMALL_EPISODE
    )
    return _SIDE_BY_SIDE if batched and small and hardware_in(config).plain and not config.plugins else 1


def teacher(name: str, env: Any) -> OraclePolicy | RulePolicy:
    """The expert `name` as a source of labels: it acts through the action, and starts cold."""
    if name in RULES:
        return RulePolicy(env, name)
    method, channels = _EXPERTS[built_in(name, env.unwrapped.config)]
    if channels == "predicted":
        return PredictivePolicy(env, method, warm_start=False)
    return OraclePolicy(env, method, channels == "true", warm_start=False)


def planner_of(name: str, env: BDRISEnv, warm_start: bool = True) -> Planner:
    method, channels = _EXPERTS[name]
    hardware = hardware_in(env.config)
    check_method(method, hardware, *env.config.sizes[1:])
    views = {"known": known_view, "true": true_view}
    view = views[channels] if channels in views else WienerPredictor(env.config).view
    # What a design for the ideal surface earns on another is the very question, so nothing may lift it.
    floor = method in _REFERENCE_METHODS and (hardware.as_designed or method == "best")
    return Planner(method, view, warm_start, floor)
