"""Run folders, and the trained policies in them; this needs the `train` extra."""

from .direct import DirectPolicy, new_network
from .folders import (
    CHECKPOINT,
    DESCRIPTION,
    PROGRESS,
    load_policy,
    read_progress,
    read_run,
)
from .matching import mismatch
from .plain_models import PlainModel, find_normalisation
from .pretrained import SHIPPED, ship
from .trained import MODEL_CLASSES, OBSERVATION_CLIP, STATISTICS, TrainedPolicy, read_statistics
from .unfolded import (
    UnfoldedNetwork,
    UnfoldedPolicy,
    load_network,
    network_inputs,
    refuse_hardware,
    save_network,
)
from .weights import fill, read_weights, save_weights

__all__ = [
    "CHECKPOINT",
    "DESCRIPTION",
    "MODEL_CLASSES",
    "OBSERVATION_CLIP",
    "PROGRESS",
    "SHIPPED",
    "STATISTICS",
    "DirectPolicy",
    "PlainModel",
    "TrainedPolicy",
    "UnfoldedNetwork",
    "UnfoldedPolicy",
    "fill",
    "find_normalisation",
    "load_network",
    "load_policy",
    "mismatch",
    "network_inputs",
    "new_network",
    "read_progress",
    "read_run",
    "read_statistics",
    "read_weights",
    "refuse_hardware",
    "save_network",
    "save_weights",
    "ship",
]
