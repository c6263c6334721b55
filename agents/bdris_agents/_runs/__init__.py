"""Run folders, and the trained policies in them; this needs the `train` extra."""

from .direct import DirectPolicy, new_network
from .folders import CHECKPOINT, DESCRIPTION, PROGRESS, load_policy, read_progress, read_run
from .listening import LISTENERS, ListeningPolicy, new_listener, refuse_other_actions
from .matching import mismatch
from .pretrained import SHIPPED, nearest_pretrained, ship
from .trained import (
    MODEL_CLASSES,
    OBSERVATION_CLIP,
    STATISTICS,
    TrainedPolicy,
    load_for_playing,
    read_statistics,
)
from .training_range import SPREAD_EXPONENTS, may_resize, outside_training, resized
from .unfolded import (
    UnfoldedNetwork,
    UnfoldedPolicy,
    load_network,
    network_inputs,
    refuse_hardware,
    save_network,
)
from .value import ValuePolicy, new_value_network
from .warm_start import (
    WarmStartPolicy,
    actions_for,
    held_by,
    new_step_network,
    refuse_other_surfaces,
    stepped,
)
from .weights import fill, read_weights, save_weights
