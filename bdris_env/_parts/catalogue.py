"""The parts that there are, and the flat `Config` that their arguments make together."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, make_dataclass
from inspect import cleandoc
from typing import TYPE_CHECKING, Any

from bdris_solvers._numerics import check
from bdris_solvers._objectives import WEIGHTED_SUM_RATE, objective_named

from .._arguments import (
    Arguments,
    checked_arguments,
    hardware_in,
    methods_in,
    refuse_contradictions,
    warn_of_idle_arguments,
)
from .fairness import Fairness, FairnessArguments
from .flight.arguments import FlightArguments
from .flight.part import Flight
from .free_rules import FREE_RULES
from .history.arguments import HistoryArguments
from .history.part import History
from .mode_table import ACTION_MODES, checked_observation_mode, observer_of
from .part import TaskPart
from .pilots.arguments import PilotArguments
from .pilots.part import Pilots
from .score import OWN_REWARD, WRAPPED_REWARD, WSR, Score
from .tracking.arguments import TrackingArguments
from .tracking.part import Tracking
from .traffic.arguments import TrafficArguments
from .traffic.part import Traffic

# In the order of their entries in an observation.
PARTS: list[type[TaskPart]] = [History, Tracking, Traffic, Fairness, Flight, Pilots]
RULES = [name for part in PARTS for name in part.rules] + list(FREE_RULES)

# `Config` takes these by position too, so they keep their places. Later arguments follow them.
_FIRST_ARGUMENTS = (
    "num_elements num_antennas num_users group_size tx_power_dbm noise_dbm direct_link episode_length "
    "action_mode observation_mode weights fairness_window_slots reward mobility speed_mps carrier_ghz "
    "slot_ms bs_position_m surface_position_m area_center_m area_radius_m reference_gain_db "
    "exponent_bs_surface exponent_surface_user exponent_direct rician_factor_db surface_correlation "
    "antenna_correlation channel_model csi_delay_slots csi_error_db csi_history channel_file channel_split "
    "eval_fraction channel_names channel_users channel_draw_axis channel_axes channel_conjugate "
    "priority_range tracking pilot_noise_db pilot_share filter_order traffic arrival_rate burstiness "
    "packet_size deadline_slots topology width component resistance_ohm capacitance_pf inductance_nh bits "
    "coupling dipole_spacing_wavelengths dipole_rows reciprocal sectors objective min_rate_bps_hz "
    "amplifier_efficiency static_power_mw component_power_mw reward_parameters open_level reflect_only "
    "coupling_parameters "
)
if TYPE_CHECKING:
    _Order = object
else:
    _Order = make_dataclass("_Order", [(name, Any, None) for name in _FIRST_ARGUMENTS.split()], frozen=True)


@dataclass(frozen=True)
class Config(
    PilotArguments,
    FlightArguments,
    HistoryArguments,
    TrackingArguments,
    TrafficArguments,
    FairnessArguments,
    _Order,
):
    """Every argument of an environment, checked and read-only. An environment has it as `config`.

    Give the arguments to `gymnasium.make` by name. Plug-in models receive a `Config`, whose `sizes` are
    (N, L, K), with N counted over all the surfaces.
    """

    @property
    def decodes_on_estimates(self) -> bool:
        """Whether an action says how to use the known channels, rather than giving (Θ, W) outright."""
        return ACTION_MODES[self.action_mode].decodes_on_estimates


# Each class describes its own arguments, under headings that follow its first paragraph.
Config.__doc__ = "\n\n".join(
    [
        cleandoc(Config.__doc__ or ""),
        *(
            cleandoc(kind.__doc__ or "").partition("\n\n")[2]
            for kind in (Arguments, *(part.arguments for part in PARTS))
        ),
    ]
)


def unchecked_config(values: Mapping[str, Any]) -> Config:
    """With the defaults of the arguments that are not among the `values`."""
    return Config(**{each.name: values[each.name] for each in fields(Config) if each.name in values})


def check_names(arguments: Mapping[str, Any]) -> None:
    names = vars(unchecked_config({}))
    for name in arguments:
        check.keyword("argument", name, names)


def make_config(arguments: Mapping[str, Any]) -> Config:
    """Check `arguments`, fill in the defaults, and turn every value into plain data."""
    check_names(arguments)
    values = vars(unchecked_config({})) | checked_arguments(arguments)
    mode = arguments.get("observation_mode")
    for part in PARTS:
        if mode is None and part.observation_mode and part.is_on(unchecked_config(values)):
            mode = part.observation_mode
    values["observation_mode"] = checked_observation_mode(values["action_mode"], mode)
    for part in PARTS:
        values |= part.checked(values)
    config = unchecked_config(values)
    refuse_contradictions(config)
    ACTION_MODES[config.action_mode].refuse(config)
    observer_of(config).refuse(config)
    for part in PARTS:
        if not part.is_on(config):
            part.refuse_idle_arguments(config)
    parts_of(config)
    warn_of_idle_arguments(config)
    hardware_in(config).circuit.component.warn_of_a_small_range()
    return config


def parts_of(config: Config) -> list[TaskPart]:
    """The built-in parts that are on."""
    return [part(config) for part in PARTS if part.is_on(config)]


def score_of(arguments: Mapping[str, Any], stored_name: str | None = None) -> Score:
    """For an environment's arguments by name, as a stored result has them, with its `score_name`."""
    if stored_name == WRAPPED_REWARD.name:
        return WRAPPED_REWARD
    config = unchecked_config(arguments)
    if config.reward is not None or "reward" in methods_in(config.parts):
        return OWN_REWARD
    for part in PARTS:
        if part.score and part.is_on(config):
            return part.score
    objective = objective_named(config.objective)
    return WSR if objective is WEIGHTED_SUM_RATE else Score("reward", objective.title, objective.label)


def has_memory(config: Config) -> bool:
    """Whether an action changes more than the base station's estimates, such as the next weights."""
    return any(part.remembers for part in parts_of(config))


def added_entries(config: Config) -> list[str]:
    """For messages: what adds entries of its own to the action, or may, beyond the mode's."""
    built_in = [f"the entries {name!r}" for part in parts_of(config) for name in part.action_sizes()]
    return built_in + [f"the part {part.name}" for part in config.parts]


def keeps_the_rates(config: Config) -> bool:
    """Whether the rates are those of the known model, so that its bound and its oracle mean something."""
    return not methods_in(config.parts) & {"send", "rates"}
