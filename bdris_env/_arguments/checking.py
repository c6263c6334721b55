"""Checks of the arguments that every task has: each by itself, and then together."""

import os
import warnings
from collections.abc import Hashable, Mapping
from typing import Any

from scipy.constants import speed_of_light

from bdris_solvers._numerics import check
from bdris_solvers._objectives import PowerModel, objective_named

from .arguments import MOBILITY_MODELS, Arguments, changed
from .geometry import checked_geometry
from .link import checked_link_arguments
from .parts import checked_parts, refuse_wrong_parameters
from .surfaces import DIPOLE_ARGUMENTS, checked_surface_arguments

WEIGHT_RULES = ("random", "proportional-fair")
_NUMBER_RANGES = {
    "tx_power_dbm": (-150, 150),
    "carrier_ghz": (1e-3, 1e4),
    "slot_ms": (1e-6, 1e6),
    "area_radius_m": (1e-3, 1e6),
    "reference_gain_db": (-200, 200),
    "exponent_bs_surface": (0, 10),
    "exponent_surface_user": (0, 10),
    "exponent_direct": (0, 10),
    "surface_correlation": (0, 1),
    "antenna_correlation": (0, 1),
    "eval_fraction": (0, 1),
    "rician_factor_db": (-200, 200),
    "priority_range": (1.01, 1e6),
    "blockage_db": (0, 200),
    "street_spacing_m": (1e-3, 1e6),
}
_MOST_BLOCKS = 1_000_000
_MOST_CROSSINGS = 100
_FILE_ARGUMENTS = (
    *("channel_split", "eval_fraction", "channel_names", "channel_users"),
    *("channel_draw_axis", "channel_axes", "channel_conjugate"),
)
_SIMULATION_ARGUMENTS = (
    *("carrier_ghz", "slot_ms", "bs_position_m", "surface_position_m", "area_center_m", "area_radius_m"),
    *("reference_gain_db", "exponent_bs_surface", "exponent_surface_user", "exponent_direct"),
    *("rician_factor_db", "surface_correlation", "antenna_correlation"),
    *("surface_rows", "surface_orientation_deg"),
)


def checked_arguments(given: Mapping[str, Any]) -> dict[str, Any]:
    """The `given` ones, and the defaults of the others, with those of `Arguments` turned into plain data."""
    defaults = vars(Arguments())
    values = defaults | dict(given)
    check.sizes(values["num_elements"], values["num_antennas"], values["num_users"])
    check.block_size(values["group_size"], values["num_elements"])
    for name in ("num_elements", "num_antennas", "num_users", "group_size"):
        values[name] = values[name] and int(values[name])
    values["episode_length"] = check.integer("episode_length", values["episode_length"], 1)
    for name, limits in _NUMBER_RANGES.items():
        if values[name] is not None or defaults[name] is not None:
            values[name] = check.number(name, values[name], *limits)
    values |= checked_geometry(values)
    values["direct_link"] = check.switch("direct_link", values["direct_link"])
    if isinstance(values["channel_file"], list | tuple):
        values["channel_file"] = tuple(map(os.fspath, values["channel_file"]))
    elif values["channel_file"] is not None:
        values["channel_file"] = os.fspath(values["channel_file"])
    for name in ("channel_model", *_FILE_ARGUMENTS):
        if not isinstance(values[name], Hashable):
            raise ValueError(f"{name} must be a string, not {values[name]!r}")
    if values["channel_seed"] is not None:
        values["channel_seed"] = check.integer("channel_seed", values["channel_seed"], 0)
    check.choice("channel_split", values["channel_split"], ("all", "train", "eval"))
    values["noise_dbm"] = one_or_each("noise_dbm", values["noise_dbm"], values["num_users"], -300, 150)
    values["weights"] = _weights(values["weights"], values["num_users"])
    values |= _objective(values) | checked_link_arguments(values)
    values["speed_mps"] = _speeds(values["speed_mps"])
    values["parts"] = checked_parts(values["parts"])
    for part in values["parts"]:
        refuse_wrong_parameters(part)
    return values | checked_surface_arguments(values)


def one_or_each(name: str, given: Any, num_users: int, low: float, high: float) -> float | tuple[float, ...]:
    each = check.per_user(name, check.quantities(name, given), num_users)
    levels = [check.number(name, level, low, high) for level in each]
    return levels[0] if len(set(levels)) == 1 else tuple(levels)


def _objective(values: Mapping[str, Any]) -> dict[str, Any]:
    checked = PowerModel.checked(
        objective_named(values["objective"]), *(values[name] for name in PowerModel._fields)
    )._asdict()
    if (min_rates := values["min_rate_bps_hz"]) is not None:
        checked["min_rate_bps_hz"] = one_or_each("min_rate_bps_hz", min_rates, values["num_users"], 0, 1000)
    if (parameters := values["reward_parameters"]) is not None:
        if not isinstance(parameters, Mapping) or not all(isinstance(name, str) for name in parameters):
            raise ValueError(f"reward_parameters must map names to values, unlike {parameters!r}")
        if parameters and values["reward"] is None:
            raise ValueError("reward_parameters needs a reward of your own")
        checked["reward_parameters"] = dict(parameters) or None
    return checked


def _weights(given: Any, num_users: int) -> str | tuple[float, ...] | None:
    if isinstance(given, str):
        check.choice("rule for weights", given, WEIGHT_RULES)
        return given
    return None if given is None else tuple(check.user_weights(given, num_users).tolist())


def _speeds(given: Any) -> tuple[float, float]:
    speeds = check.quantities("speed_mps", given)
    if speeds.shape not in ((), (2,)) or speeds.min() < 0 or speeds.flat[0] > speeds.flat[-1]:
        raise ValueError(f"speed_mps must be a non-negative speed or a range [low, high], not {given!r}")
    check.number("speed_mps", float(speeds.max()), 0, speed_of_light)
    return float(speeds.flat[0]), float(speeds.flat[-1])


def refuse_contradictions(config: Arguments) -> None:
    for name in ("mobility", "channel_model"):
        if callable(getattr(config, name)):
            raise ValueError(f"{name} must be a string 'module:name', so that it can be stored")
    if ":" not in str(config.mobility):
        check.choice("mobility", config.mobility, MOBILITY_MODELS)
    if config.channel_file is not None and config.channel_model is not None:
        raise ValueError("give channel_file or channel_model, not both")
    if config.channel_file is None and config.mobility == "iid" and config.speed_mps != Arguments.speed_mps:
        raise ValueError(
            "speed_mps needs moving users: use BDRIS-Mobile-v1, or set mobility='random-waypoint'"
        )
    if config.action_mode != "priorities" and changed(config, ["priority_range"]):
        raise ValueError("priority_range needs action_mode='priorities'")
    if config.coupling != "dipoles" and (idle := changed(config, DIPOLE_ARGUMENTS)):
        raise ValueError(f"{idle[0]} needs coupling='dipoles'")
    _refuse_impossible_worlds(config)


def _refuse_impossible_worlds(config: Arguments) -> None:
    if config.buildings and (config.channel_file is not None or config.channel_model is not None):
        raise ValueError("buildings weaken only the built-in channels, not a channel_file or a channel_model")
    if not config.buildings and changed(config, ["blockage_db"]):
        raise ValueError("blockage_db needs buildings")
    if config.mobility != "streets" and changed(config, ["street_spacing_m"]):
        raise ValueError("street_spacing_m needs mobility='streets'")
    if config.mobility == "streets" and config.street_spacing_m > config.area_radius_m:
        raise ValueError(
            f"streets that are {config.street_spacing_m:g} m apart do not fit in the area: set "
            f"street_spacing_m to at most area_radius_m, which is {config.area_radius_m:g}"
        )
    if config.mobility == "streets":
        _refuse_endless_streets(config)
    if config.coupling == "dipoles" and config.surface_rows not in (1, config.dipole_rows):
        raise ValueError(
            f"dipoles lie as the elements do: set dipole_rows={config.surface_rows}, like surface_rows"
        )
    if config.sectors is not None and config.num_surfaces > 1:
        raise ValueError("sectors place the users around one fixed surface, so it cannot be one of several")


def _refuse_endless_streets(config: Arguments) -> None:
    if config.area_radius_m > _MOST_BLOCKS * config.street_spacing_m:
        raise ValueError(
            f"area_radius_m may be at most {_MOST_BLOCKS:,} times street_spacing_m, which is "
            f"{config.street_spacing_m:g}"
        )
    crossings = config.speed_mps[1] * config.slot_ms / 1000 / config.street_spacing_m
    if crossings > _MOST_CROSSINGS:
        raise ValueError(
            f"a user would pass {crossings:.3g} crossings in a slot, and the limit is {_MOST_CROSSINGS}: "
            "lower speed_mps or slot_ms, or raise street_spacing_m"
        )


def warn_of_idle_arguments(config: Arguments) -> None:
    """Not an error, because a stored dataset that names one must still recover its environment."""
    recorded = config.channel_file is not None
    built_in = not recorded and not {"mobility", "channel_model"} & config.plugins.keys()
    still = built_in and config.mobility == "iid"
    idle = [
        ("without channel_file", not recorded, _FILE_ARGUMENTS),
        ("with channel_file", recorded, _SIMULATION_ARGUMENTS),
        (
            "without a line of sight (rician_factor_db)",
            built_in and config.rician_factor_db is None,
            ("surface_orientation_deg",),
        ),
        # Presets name a mobility model too, so only the others were surely the user's choice.
        ("with channel_file", recorded and config.mobility != "random-waypoint", ("mobility",)),
        ("without direct_link", built_in and not config.direct_link, ("exponent_direct",)),
        ("with mobility='iid'", still, ("slot_ms",)),
        (
            "with mobility='iid' and no line of sight",
            still and config.rician_factor_db is None,
            ("carrier_ghz",),
        ),
    ]
    in_use = ["carrier_ghz"] if config.component == "varactor" or config.coupling_parameters else []
    if config.num_surfaces > 1:  # even with a file, it says how many there are
        in_use.append("surface_position_m")
    for reason, applies, names in idle:
        for name in changed(config, names) if applies else ():
            if name not in in_use:
                warnings.warn(f"{name} has no effect {reason}", stacklevel=1)
