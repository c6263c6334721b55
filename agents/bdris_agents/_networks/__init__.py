"""Networks, and the decoder and the reward with gradients; this needs torch."""

from .actors import actor_for
from .decoder import Slot, refuse_undecodable, torch_decode, torch_score, true_channels
from .features import Features, Layout
from .layers import UserNetwork
from .rates import reception, torch_weighted_sum_rate

__all__ = [
    "Features",
    "Layout",
    "Slot",
    "UserNetwork",
    "actor_for",
    "reception",
    "refuse_undecodable",
    "torch_decode",
    "torch_score",
    "torch_weighted_sum_rate",
    "true_channels",
]
