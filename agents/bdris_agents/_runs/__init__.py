"""Run folders, and the trained policies in them; this needs the `train` extra."""

from .folders import (
    CHECKPOINT,
    DESCRIPTION,
    PROGRESS,
    load_policy,
    mismatch,
    one_torch_thread,
    read_progress,
    read_run,
)
from .plain_models import PlainModel, find_normalisation
from .trained import MODEL_CLASSES, OBSERVATION_CLIP, STATISTICS, TrainedPolicy, read_statistics
from .unfolded import (
    UnfoldedNetwork,
    UnfoldedPolicy,
    load_network,
    network_inputs,
    refuse_hardware,
    save_network,
)

__all__ = [
    "CHECKPOINT",
    "DESCRIPTION",
    "MODEL_CLASSES",
    "OBSERVATION_CLIP",
    "PROGRESS",
    "STATISTICS",
    "PlainModel",
    "TrainedPolicy",
    "UnfoldedNetwork",
    "UnfoldedPolicy",
    "find_normalisation",
    "load_network",
    "load_policy",
    "mismatch",
    "network_inputs",
    "one_torch_thread",
    "read_progress",
    "read_run",
    "read_statistics",
    "refuse_hardware",
    "save_network",
]
