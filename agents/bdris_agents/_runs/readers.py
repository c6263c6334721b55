"""The agents that read their environment instead of an observation, and how their weights are read."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from torch import Tensor

from bdris_env._simulation import unwrap

from .direct import DirectPolicy, new_network
from .listening import ListeningPolicy, new_listener
from .unfolded import UnfoldedNetwork, UnfoldedPolicy, load_network
from .value import ValuePolicy, new_value_network
from .warm_start import WarmStartPolicy, new_step_network
from .weights import read_weights


def _direct(env: Any, settings: Mapping[str, Any], weights: Mapping[str, Tensor]) -> Any:
    if "listener" in settings:
        return ListeningPolicy(env, new_listener(unwrap(env)[0].env.config, settings))
    corrected = any(name.startswith("corrections.") for name in weights)
    return DirectPolicy(env, new_network(unwrap(env)[0].env.config, settings, corrected))


def _unfolded(env: Any, settings: Mapping[str, Any], weights: Mapping[str, Tensor]) -> UnfoldedPolicy:
    return UnfoldedPolicy(env, UnfoldedNetwork(settings["layers"]))


class Reader(NamedTuple):
    """`policy` takes the environment, a run's settings and its weights. Its `network` can take those."""

    policy: Callable[[Any, Mapping[str, Any], Mapping[str, Tensor]], Any]
    weights_in: Callable[[Path], Mapping[str, Tensor]] = read_weights


READERS = {
    "direct": Reader(_direct),
    "value": Reader(lambda env, settings, weights: ValuePolicy(env, new_value_network(settings), settings)),
    "warm-start": Reader(lambda env, settings, weights: WarmStartPolicy(env, new_step_network(settings))),
    "unfolded": Reader(_unfolded, lambda checkpoint: load_network(checkpoint).state_dict()),
}
