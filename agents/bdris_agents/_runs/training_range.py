"""The sizes and powers that an agent met in training. `direct` and `unfolded` may play beyond them."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_env import Config
from bdris_env._arguments import one_for_each_surface
from bdris_solvers._numerics import check

from .._jobs import stored_identity
from .matching import free_arguments, mismatches

# `direct` multiplies N by its `element_spread` to a power between these.
SPREAD_EXPONENTS = (-0.5, 1)


def resized(config: Mapping[str, Any], factor: float) -> int:
    """About `factor` times as many elements, in whole groups and columns."""
    group = math.lcm(config["group_size"] or 1, config["surface_rows"])
    most = check.MAX_ELEMENTS // len(one_for_each_surface(config["surface_position_m"]))
    return group * int(np.clip(round(factor * config["num_elements"] / group), 1, most // group))


def may_resize(config: Mapping[str, Any]) -> bool:
    return config["channel_file"] is None and config["channel_model"] is None


def outside_training(run: Mapping[str, Any], config: Config) -> list[str]:
    """How `config` differs from all that the agent of `run` was trained on, one phrase an argument."""
    then, settings = stored_identity(run["config"]), run["settings"]
    found = mismatches(then, config, run["algo"])
    free = free_arguments(then, run["algo"])
    if "num_elements" in free:
        found += _other_size(then, settings.get("element_spread", 1) if may_resize(then) else 1, config)
    if "tx_power_dbm" in free:
        found += _other_power(then, settings["power_spread_db"], config)
    return found


def _other_size(then: Mapping[str, Any], spread: float, config: Config) -> list[str]:
    low, high = sorted(resized(then, spread**exponent) for exponent in SPREAD_EXPONENTS)
    if low <= config.num_elements <= high:
        return []
    return [f"num_elements was {low if low == high else f'{low} to {high}'}, now {config.num_elements}"]


def _other_power(then: Mapping[str, Any], spread_db: float, config: Config) -> list[str]:
    """The agent sees only the power over the noise."""
    usual, now = (each["tx_power_dbm"] - np.mean(each["noise_dbm"]) for each in (then, vars(config)))
    if abs(now - usual) <= spread_db + 1e-9:
        return []
    return [f"tx_power_dbm − noise_dbm was {usual - spread_db:g} to {usual + spread_db:g} dB, now {now:g}"]
