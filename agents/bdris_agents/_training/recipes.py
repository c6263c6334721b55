"""The settings for an algorithm on a task."""

import math
import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_env import Config
from bdris_env._arguments import link_as_given, refuse_other_links
from bdris_env._parts import PARTS, Traffic, has_steering, parts_of
from bdris_solvers._numerics import check
from bdris_solvers._objectives import is_plain_wsr

from .._networks import DENSE_NETWORKS, is_steered, refuse_undecodable
from .._recipes import read_recipes
from .._runs import may_resize, refuse_hardware, refuse_other_surfaces
from .._scoring import usual_expert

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
    check.choice("algorithm", algo, recipes)
    settings = {name: value for name, value in recipes[algo].items() if not isinstance(value, dict)}
    # An action mode's own recipe has no discount, so it cannot serve a task in which looking ahead pays.
    for_mode = {} if "gamma" in for_task else recipes[algo].get(config.action_mode, {})
    for_id = {} if for_mode else recipes[algo].get(env_id, {})
    settings |= for_mode
    settings |= {name: value for name, value in for_task.items() if name in settings}
    settings |= {name: value for name, value in for_id.items() if not isinstance(value, dict)}
    if not resumed or "copies" in resumed:  # a run that was begun without copies goes on with its recipe
        settings |= for_id.get(config.action_mode, {})
    if "expert" in settings:
        settings["expert"] = usual_expert(config, resumed.get("expert"))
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
    if algo == "direct" and is_steered(config):
        settings["element_spread"] = 1  # a step's cost grows with the cube of the number of components
    if algo == "direct" and config.num_targets:  # their minimum suits one power and size
        settings |= {"power_spread_db": 0.0, "element_spread": 1}
    if algo == "direct":  # runs from before these settings have none, and must still resume
        idle = ["tries"] * (not link_as_given(config)) + ["target_penalty"] * (not config.num_targets)
        settings = {name: value for name, value in settings.items() if name not in idle}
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
    _refuse_idle_settings(algo, config, settings, usual)
    return settings


def _task_with_recipes(env_id: str, config: Config) -> str:
    """A sequential part needs a discount whichever id it is switched on in, and none when it is off."""
    families = {part: part.example_id.rpartition("-")[0] for part in reversed(PARTS) if part.sequential}
    own_family = env_id.rpartition("-")[0]
    for part, family in families.items():
        if part.is_on(config):
            return env_id if family == own_family else f"{family}-v0"
    return "BDRIS-Mobile-v0" if own_family in families.values() else env_id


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
    if settings.get("num_envs", 1) % settings.get("copies", 1):
        raise ValueError(f"num_envs={settings['num_envs']} must be a multiple of copies={settings['copies']}")
    if settings.get("copies", 1) > 1 and settings["gamma"]:
        raise ValueError("copies take the critic's place, which a discount needs: set copies=1 or gamma=0")
    if config.action_mode == "levels" and algo not in ("ppo", "bc", "dagger", "value"):
        raise ValueError(
            f"{algo} needs an action of real numbers: for action_mode='levels' use ppo, bc or dagger"
        )
    if config.flies and algo in ("unfolded", "warm-start", "direct"):
        raise ValueError(f"{algo} sets Θ and W, and cannot steer a drone: use ppo or dagger")
    if config.moves == "discrete" and algo in ("sac", "td3", "ddpg"):
        raise ValueError(
            f"{algo} needs an action of real numbers: for moves='discrete' use ppo, bc or dagger"
        )
    if algo in ("unfolded", "warm-start"):
        refuse_other_links(config, algo)
    if algo == "unfolded" and config.reward is not None:
        raise ValueError("unfolded climbs the WSR, and cannot follow a reward plug-in: use ppo, sac or td3")
    if algo == "unfolded" and (config.action_mode == "priorities" or Traffic.is_on(config)):
        raise ValueError("unfolded climbs the WSR over Θ and W: it suits neither priorities nor traffic")
    if algo == "unfolded" and not is_plain_wsr(config):
        raise ValueError("unfolded climbs the WSR, and knows no other objective or minimum rate")
    if algo == "unfolded":
        refuse_hardware(config)
    if algo == "value" and (
        not Traffic.is_on(config) or config.reward is not None or config.episode_length < 2
    ):
        raise ValueError(
            "value learns what queues are worth in packets: it needs traffic=True, no reward plug-in, and an "
            "episode_length of at least 2"
        )
    if algo == "warm-start":
        _refuse_for_warm_start(config)
    if algo == "direct":
        refuse_undecodable(config, algo, circuits=True)
        if np.any(config.min_rate_bps_hz or 0):
            raise ValueError("direct climbs the reward, which does not count minimum rates: use dagger")
    for name, reason in idle_settings(config, settings).items():
        if settings.get(name) != usual.get(name):
            warnings.warn(f"the setting {name} has no effect, because {reason}", stacklevel=1)


def _refuse_for_warm_start(config: Config) -> None:
    refuse_other_surfaces(config)
    if config.action_mode != "residual":
        raise ValueError("warm-start takes steps from the held (Θ, W): set action_mode='residual'")
    obstacles = [part.name for part in parts_of(config) if part.remembers or not part.smooth]
    obstacles += ["a reward plug-in"] * (config.reward is not None)
    obstacles += ["another objective or minimum rates"] * (not is_plain_wsr(config))
    if obstacles:
        raise ValueError(f"warm-start follows the gradient of the WSR, so it cannot have {obstacles[0]}")


def idle_settings(config: Config, settings: Mapping[str, Any]) -> dict[str, str]:
    """The settings that can have no effect here, each with the reason."""
    idle = {
        "element_spread": (not may_resize(vars(config)), "these channels have one size"),
        "coupling_exploration": (
            not has_steering(config),
            "only modes and compact have a coupling",
        ),
        "exploration": (
            config.action_mode == "levels" or config.moves == "discrete",
            "whole numbers are drawn from the policy's own odds",
        ),
        "gae_lambda": (settings.get("gamma") == 0, "gamma is 0"),
    }
    return {name: reason for name, (applies, reason) in idle.items() if applies}


def _networks(config: Config) -> list[str]:
    """Those that can serve the task. The last replaces a recipe's own, if that cannot."""
    if config.observation_mode != "features" or link_as_given(config):
        return ["deep", "mlp"]
    return ["deep", "mlp", "users"] + ["matrices"] * (config.action_mode == "compact")
