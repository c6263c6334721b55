"""The settings for an algorithm on a task."""

import math
import os
import warnings
from collections.abc import Mapping
from typing import Any

from bdris_env import Config
from bdris_env._arguments import link_as_given, methods_of
from bdris_env._parts import PARTS, added_entries, configures, has_steering, whole_numbers_in
from bdris_solvers._numerics import check

from .._networks import DENSE_NETWORKS
from .._recipes import ALGORITHMS, read_recipes
from .._runs import may_resize
from .._scoring import usual_teacher
from .learners import learner_for

_WITH_STATE = "parts-with-state"
# A part with these has state that the agent can see and act on.
_METHODS_OF_STATE = {"reset", "observe", "advance"}
_AT_MOST_ONE = ("gamma", "gae_lambda")
_MAY_BE_ZERO = (
    *_AT_MOST_ONE,
    "ent_coef",
    "warm_up_steps",
    "power_spread_db",
    "tries",
    "target_penalty",
    "first_design",
)


def recipe(
    algo: str, env_id: str, config: Config, overrides: Mapping[str, Any], resumed: Mapping[str, Any]
) -> dict[str, Any]:
    """`resumed` has the settings of the run that this one continues, if any."""
    recipes = read_recipes()
    env_id = _task_with_recipes(env_id, config)
    for_task = recipes.pop("tasks").get(env_id, {})
    check.choice("algorithm", algo, ALGORITHMS)
    settings = {name: value for name, value in recipes[algo].items() if not isinstance(value, dict)}
    # An action mode's own recipe has no discount, so it cannot serve a task in which looking ahead pays.
    for_mode = (
        {} if "gamma" in for_task and "gamma" in settings else recipes[algo].get(config.action_mode, {})
    )
    for_parts = recipes[algo].get("parts", {}) if config.parts and not for_task else {}
    for_id = {} if for_mode else recipes[algo].get(env_id, for_parts)
    settings |= for_mode
    settings |= {name: value for name, value in for_task.items() if name in settings}
    settings |= {name: value for name, value in for_id.items() if not isinstance(value, dict)}
    if not resumed or "copies" in resumed:  # a run that was begun without copies goes on with its recipe
        settings |= for_id.get(config.action_mode, {})
    if "expert" in settings:
        settings["expert"] = usual_teacher(config, resumed.get("expert"))
    networks = _networks(config)
    if "network" in settings and settings["network"] not in networks:
        settings["network"] = networks[-1]
    if settings.get("network") == "matrices" and config.num_users != config.num_antennas:
        settings["network"] = resumed.get("network", "matrices")  # such runs were begun with `users`
    if (
        overrides.get("network", settings.get("network")) in DENSE_NETWORKS
        and "network" not in for_mode | for_id
    ):
        settings["learning_rate"] /= 10  # a dense network moves every output with each weight
    settings = learner_for(algo, config).adapted(settings, config, overrides)
    usual = dict(settings)
    for name, value in overrides.items():
        check.choice(f"setting of {algo}", name, settings)
        lowest = 0 if name in _MAY_BE_ZERO else 1
        if isinstance(settings[name], int):
            value = check.integer(name, value, lowest)
        elif isinstance(settings[name], float):
            value = check.number(name, value, lowest * 1e-12, 1 if name in _AT_MOST_ONE else float("inf"))
        elif name == "network":
            check.choice("network for these modes and sizes", value, networks)
        elif isinstance(value, os.PathLike):
            value = os.fspath(value)
        settings[name] = value
    if "copies" in settings and "copies" not in overrides:
        settings["copies"] = 1 if settings["gamma"] else math.gcd(settings["copies"], settings["num_envs"])
    if "warm_up_steps" in settings and "warm_up_steps" not in overrides:
        settings["warm_up_steps"] = resumed.get(
            "warm_up_steps", min(settings["warm_up_steps"], settings["steps"] // 10)
        )
    _refuse_impossible_settings(settings)
    _refuse_unsuitable_actions(algo, config)
    learner_for(algo, config).refuse(config, settings)
    for name, reason in idle_settings(config, settings).items():
        if settings.get(name) != usual.get(name):
            warnings.warn(f"the setting {name} has no effect, because {reason}", stacklevel=1)
    return settings


def _task_with_recipes(env_id: str, config: Config) -> str:
    """A sequential part needs a discount whichever id it is switched on in, and none when it is off."""
    families = {part: part.example_id.rpartition("-")[0] for part in reversed(PARTS) if part.sequential}
    own_family = env_id.rpartition("-")[0]
    for part, family in families.items():
        if part.is_on(config):
            return env_id if family == own_family else f"{family}-v0"
    if any(methods_of(part.kind) >= _METHODS_OF_STATE for part in config.parts):
        return _WITH_STATE
    return "BDRIS-Mobile-v0" if own_family in families.values() else env_id


def _refuse_impossible_settings(settings: Mapping[str, Any]) -> None:
    if settings.get("warm_up_steps", 0) >= settings["steps"]:
        raise ValueError(
            f"the actor would never learn: {settings['steps']} steps end within the "
            f"{settings['warm_up_steps']} warm_up_steps"
        )
    if settings.get("num_envs", 1) % settings.get("copies", 1):
        raise ValueError(f"num_envs={settings['num_envs']} must be a multiple of copies={settings['copies']}")
    if settings.get("copies", 1) > 1 and settings["gamma"]:
        raise ValueError("copies take the critic's place, which a discount needs: set copies=1 or gamma=0")


def _refuse_unsuitable_actions(algo: str, config: Config) -> None:
    algorithm = ALGORITHMS[algo]
    if (added := learner_for(algo, config).unknown_entries(config)) and not algorithm.takes_any_entries:
        raise ValueError(
            f"{algo} only sets Θ and W, and cannot steer a drone or learn through a part. For {added[0]}, "
            "use ppo or dagger"
        )
    if (argument := whole_numbers_in(config)) and not algorithm.takes_whole_numbers:
        raise ValueError(f"{algo} needs an action of real numbers: for {argument} use ppo, bc or dagger")


def idle_settings(config: Config, settings: Mapping[str, Any]) -> dict[str, str]:
    """The settings that can have no effect here, each with the reason."""
    idle = {
        "element_spread": (not may_resize(vars(config)), "these channels have one size"),
        "coupling_exploration": (
            not has_steering(config),
            "only modes and compact have a coupling",
        ),
        "exploration": (
            whole_numbers_in(config),
            "whole numbers are drawn from the policy's own odds",
        ),
        "gae_lambda": (settings.get("gamma") == 0, "gamma is 0"),
    }
    return {name: reason for name, (applies, reason) in idle.items() if applies}


def _has_unknown_entries(config: Config) -> bool:
    """The structured networks know a mode's own entries, and a move where that is the whole action."""
    return bool(config.parts or (added_entries(config) and configures(config)))


def _networks(config: Config) -> list[str]:
    """Those that can serve the task. The last replaces a recipe's own, if that cannot."""
    if config.observation_mode != "features" or link_as_given(config) or _has_unknown_entries(config):
        return ["deep", "mlp"]
    return ["deep", "mlp", "users"] + ["matrices"] * (config.action_mode == "compact")
