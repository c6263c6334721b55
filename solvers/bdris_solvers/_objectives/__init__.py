"""What a configuration is worth: the objectives, and the minima beside them."""

from .assessor import Assessor, Reception, assessor_for
from .catalogue import MAX_MIN, OBJECTIVES, WEIGHTED_SUM_RATE, is_plain_wsr, objective_named
from .energy import PowerModel
from .min_rates import checked_min_rates, checked_target_powers
from .objective import Objective
from .secrecy import check_eavesdroppers
