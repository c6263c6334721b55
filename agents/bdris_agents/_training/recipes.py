"""The settings for an algorithm on a task."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_env import Config
from bdris_env._arguments import wsr_alone
from bdris_solvers._numerics import check

from .._networks import refuse_undecodable
from .._recipes import read_recipes
from .._runs import refuse_hardware
from .._scoring import usual_expert
from .direct import may_resize

_AT_MOST_ONE = ("gamma", "gae_lambda")
_MAY_BE_ZERO = (*_AT_MOST_ONE, "ent_coef", "warm_up_steps", "power_spread_db")


def recipe(
    algo: str, env_id: str, config: Config, overrides: Mapping[str, Any], resumed: Mapping[str, Any]
) -> dict[str, Any]:
    """`resumed` has the settings of the run that this one continues, if any."""
    recipes = read_recipes()
    env_id = _task_with_recipes(env_id, config)
    for_task = recipes.pop("tasks").get(env_id, {})
    check.choice("algorithm", algo, recipes)
    settings = {name: value for name, value in recipes[algo].items() if not isinstance(value, dict)}
    settings |= {name: value for name, value in for_task.items() if name in settings}
    settings |= recipes[algo].get(env_id, {})
    if "expert" in settings:
        settings["expert"] = usual_expert(config)
    networks = _networks(config)
    if "network" in settings and settings["network"] not in networks:
        settings["network"] = networks[-1]
    if settings.get("network") == "matrices" and config.num_users != config.num_antennas:
        settings["network"] = resumed.get("network", "matrices")  # such runs were begun with `users`
    if overrides.get("network", settings.get("network")) == "mlp":
        settings["learning_rate"] /= 10  # a dense network moves every output with each weight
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
        settings[name] = value
    if "warm_up_steps" in settings and "warm_up_steps" not in overrides:
        settings["warm_up_steps"] = resumed.get(
            "warm_up_steps", min(settings["warm_up_steps"], settings["steps"] // 10)
        )
    _refuse_idle_settings(algo, config, settings, usual)
    return settings


def _task_with_recipes(env_id: str, config: Config) -> str:
    """Tracking and traffic need a discount whichever id they are switched on in, and none when off."""
    if config.traffic or config.tracking:
        return "BDRIS-Traffic-v0" if config.traffic else "BDRIS-Tracking-v0"
    return "BDRIS-Mobile-v0" if env_id in ("BDRIS-Traffic-v0", "BDRIS-Tracking-v0") else env_id


def _refuse_idle_settings(
    algo: str, config: Config, settings: Mapping[str, Any], usual: Mapping[str, Any]
) -> None:
    if settings.get("warm_up_steps", 0) >= settings["steps"]:
        raise ValueError(
            f"the actor would never learn: {settings['steps']} steps end within the "
            f"{settings['warm_up_steps']} warm_up_steps"
        )
    if algo == "ppo" and min(settings["batch_size"], settings["n_steps"] * settings["num_envs"]) < 2:
        raise ValueError("ppo needs a batch_size, and an n_steps × num_envs, of at least 2")
    if algo == "unfolded" and config.reward is not None:
        raise ValueError("unfolded climbs the WSR, and cannot follow a reward plug-in: use ppo, sac or td3")
    if algo == "unfolded" and (config.action_mode == "priorities" or config.traffic):
        raise ValueError("unfolded climbs the WSR over Θ and W: it suits neither priorities nor traffic")
    if algo == "unfolded" and not wsr_alone(config):
        raise ValueError("unfolded climbs the WSR, and knows no other objective or minimum rate")
    if algo == "unfolded":
        refuse_hardware(config)
    if algo == "direct":
        refuse_undecodable(config, algo)
        if np.any(config.min_rate_bps_hz or 0):
            raise ValueError("direct climbs the reward, which does not count minimum rates: use dagger")
    idle = {
        "element_spread": (not may_resize(config), "these channels have one size"),
        "coupling_exploration": (config.action_mode != "compact", "only the compact action has a coupling"),
        "gae_lambda": (settings.get("gamma") == 0, "gamma is 0"),
    }
    for name, (applies, reason) in idle.items():
        if applies and settings.get(name) != usual.get(name):
            warnings.warn(f"the setting {name} has no effect, because {reason}", stacklevel=1)


def _networks(config: Config) -> list[str]:
    if config.observation_mode != "features":
        return ["mlp"]
    return ["mlp", "users"] + ["matrices"] * (config.action_mode == "compact")
