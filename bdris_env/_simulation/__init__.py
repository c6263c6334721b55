"""World and base station in step, as a single and a vector Gymnasium environment."""

from .checking_parts import check_part
from .env import BDRISEnv, channel_origin, foresight_of, play_point, play_points, station_of, waits_for_a_move
from .foresight import Foresight
from .making import parallel_env, registered_ids
from .scorekeeper import LABEL_NAMES
from .simulator import can_be_rehearsed, rehearse
from .team import STATION, Team
from .vector import BDRISVectorEnv
from .view import WorldView, as_expected, by_station, foresights, known_problems
from .wrappers import batch_size, unwrap
