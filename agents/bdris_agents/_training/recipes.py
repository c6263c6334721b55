"""The settings for an algorithm on a task."""

import tomllib
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from bdris_env import Config
from bdris_solvers import _checks as check

_AT_MOST_ONE = ("gamma", "gae_lambda")
_MAY_BE_ZERO = (*_AT_MOST_ONE, "ent_coef", "warm_up_steps")


def recipe(algo: str, env_id: str, config: Config, overrides: Mapping[str, Any]) -> dict[str, Any]:
    recipes = tomllib.loads(files(__package__).joinpath("recipes.toml").read_text(encoding="utf-8"))
    for_task = recipes.pop("tasks").get(env_id, {})
    check.choice("algorithm", algo, recipes)
    settings = {name: value for name, value in recipes[algo].items() if not isinstance(value, dict)}
    settings |= {name: value for name, value in for_task.items() if name in settings}
    settings |= recipes[algo].get(env_id, {})
    networks = _networks(config)
    if "network" in settings and settings["network"] not in networks:
        settings["network"] = networks[-1]
    if overrides.get("network", settings.get("network")) == "mlp":
        settings["learning_rate"] /= 10  # a dense network moves every output with each weight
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
    return settings


def _networks(config: Config) -> list[str]:
    if config.observation_mode != "features":
        return ["mlp"]
    return ["mlp", "users"] + ["matrices"] * (config.num_users == config.num_antennas)
