"""Networks, and the decoder and the reward with gradients; this needs torch."""

from .actors import DENSE_NETWORKS, actor_for, dense_actor
from .decoder import Decoded, KnownSlot, is_steered, refuse_undecodable
from .direct import DirectNetwork
from .factors import block_diagonal
from .features import Features, Layout
from .layers import UserNetwork
from .links import LinkNetwork
from .listener import ListeningNetwork
from .queue_values import QueueValueNetwork, queue_features
from .rates import rate_gradient, torch_weighted_sum_rate, wmmse_step
from .scoring import torch_decode, torch_observe, torch_score, true_outcome
from .sounding import Choice, Heard, measured_through, sent_for
from .stepping import StepNetwork
from .torch_state import own_random_state, seed_global_generators, standard_torch
from .tracker import TrackingNetwork
