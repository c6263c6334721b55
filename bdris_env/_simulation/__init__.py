"""World and base station in step, as a single and a vector Gymnasium environment."""

from .env import BDRISEnv, channel_origin, play_point, station_of, true_links
from .making import parallel_env, registered_ids
from .team import STATION, Team
from .vector import BDRISVectorEnv
from .view import WorldView, by_station, known_problems
from .wrappers import batch_size, unwrap
