"""The built-in parts, such as traffic or tracking. Each has all that is its own in one folder or file."""

from .catalogue import (
    PARTS,
    RULES,
    Config,
    added_entries,
    check_names,
    has_memory,
    keeps_the_rates,
    make_config,
    parts_of,
    score_of,
    unchecked_config,
)
from .flight.drone import OFFSET_SCALE
from .free_rules import FREE_RULES, free_rules_for
from .history.prediction import WienerPredictor
from .history.taps import TAP_RANGE, checked_taps, nearest_taps, within_tap_range
from .mode_table import (
    ACTION_MODES,
    OBSERVATION_MODES,
    configures,
    has_steering,
    observer_of,
    whole_numbers_in,
)
from .part import TaskPart
from .pilots.part import Pilots
from .pilots.sounder import fixed_patterns_in, noise_power_in
from .pilots.sounding import FIXED_SHARE, beam_factor, measured, random_patterns, reflections
from .pilots.survey import site_of
from .rules import Parameter, Rule, checked_values
from .score import WRAPPED_REWARD, WSR, Score
from .state import BuiltInPart
from .tracking.kalman import DOPPLERS, Belief, sweep_phases, transitions
from .tracking.part import Tracking
from .tracking.probing import checked_probing, uncertainty
from .traffic.part import Traffic
from .traffic.queues import backlog_of
from .traffic.rollout import _modelled_rates
from .traffic.scheduling import IndexRule
from .traffic.search import improved
from .traffic.situation import Situation
