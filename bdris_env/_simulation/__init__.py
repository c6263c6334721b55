"""World and base station in step, as a single and a vector Gymnasium environment."""

from .env import BDRISEnv, channel_origin, play_point, station_of, true_links
from .objective import next_averages
from .traffic import Packets
from .vector import BDRISVectorEnv
from .view import WorldView, by_station, ranking_of
from .wrappers import batch_size, unwrap

__all__ = [
    "BDRISEnv",
    "BDRISVectorEnv",
    "Packets",
    "WorldView",
    "batch_size",
    "by_station",
    "channel_origin",
    "next_averages",
    "play_point",
    "ranking_of",
    "station_of",
    "true_links",
    "unwrap",
]
