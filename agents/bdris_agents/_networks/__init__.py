"""Networks, and the decoder and the reward with gradients; this needs torch."""

from .actors import actor_for
from .decoder import Slot, refuse_undecodable, torch_decode, torch_score, true_channels
from .direct import DirectNetwork
from .features import Features, Layout
from .layers import UserNetwork
from .rates import reception, torch_weighted_sum_rate
from .threads import one_torch_thread

__all__ = [
    "DirectNetwork",
    "Features",
    "Layout",
    "Slot",
    "UserNetwork",
    "actor_for",
    "one_torch_thread",
    "reception",
    "refuse_undecodable",
    "torch_decode",
    "torch_score",
    "torch_weighted_sum_rate",
    "true_channels",
]
