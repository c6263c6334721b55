"""The agents that read their environment instead of an observation, and whose files are plain weights."""

from collections.abc import Callable, Mapping
from typing import Any

from torch import Tensor

from bdris_env._simulation import unwrap

from .direct import DirectPolicy, new_network
from .value import ValuePolicy, new_value_network
from .warm_start import WarmStartPolicy, new_step_network


def _direct(env: Any, settings: Mapping[str, Any], weights: Mapping[str, Tensor]) -> DirectPolicy:
    corrected = any(name.startswith("corrections.") for name in weights)
    return DirectPolicy(env, new_network(unwrap(env)[0].env.config, settings, corrected))


# From the environment, a run's settings and its weights to a policy whose `network` can take those weights.
READERS: dict[str, Callable[[Any, Mapping[str, Any], Mapping[str, Tensor]], Any]] = {
    "direct": _direct,
    "value": lambda env, settings, weights: ValuePolicy(env, new_value_network(settings), settings),
    "warm-start": lambda env, settings, weights: WarmStartPolicy(env, new_step_network(settings)),
}
