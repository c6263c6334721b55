"""The user's reward function. Its signature says what it wants to see."""

import inspect
from typing import Any

import numpy as np

from .._arguments import Arguments, load_plugin, plugin_name
from .hosting import PartError, failure_in
from .signals import Signals
from .slot import checked_values

_OF_A_SLOT = ("power_mw", "theta", "W")
_OFFERED = (*_OF_A_SLOT, *(f"previous_{name}" for name in _OF_A_SLOT))


class OwnReward:
    """Calls the function of the argument `reward`. Θ is formed only for a function that asks for it."""

    def __init__(self, config: Arguments) -> None:
        self.function = load_plugin("reward", config.reward)
        self.parameters = dict(config.reward_parameters or {})
        if not callable(self.function):
            raise ValueError(f"the reward must be a function, unlike {type(self.function).__name__}")
        try:
            signature = inspect.signature(self.function)
        except ValueError:  # a compiled function may have none
            self.wanted: list[str] = []
            return
        # A parameter with a default is the function's own, even under one of our names.
        later = list(signature.parameters.values())[2:]
        open_ones = [
            each.name for each in later if each.default is each.empty and each.name not in self.parameters
        ]
        self.wanted = [name for name in open_ones if name in _OFFERED]
        try:
            signature.bind(None, None, **dict.fromkeys(self.wanted), **self.parameters)
        except TypeError as error:
            raise ValueError(
                f"cannot call the reward ({error}): it gets rates and weights, then by name any of "
                f"{', '.join(_OFFERED)}, and the reward_parameters"
            ) from None

    def __call__(self, rates: Any, weights: Any, sent: Signals, previous: Signals) -> Any:
        xp = sent.xp
        asked = {
            name: _copied(
                getattr(sent if name in _OF_A_SLOT else previous, name.removeprefix("previous_")), xp
            )
            for name in self.wanted
        }
        try:
            given = self.function(_copied(rates, xp), _copied(weights, xp), **asked, **self.parameters)
            return checked_values("the reward function's result", given, xp, (len(rates),))
        except Exception as error:
            if xp is np:
                raise
            raise PartError(failure_in(f"the reward {plugin_name(self.function)}", error)) from error


def _copied(values: Any, xp: Any) -> Any:
    """The function may change what it is given."""
    return xp.asarray(values.copy()) if isinstance(values, np.ndarray) else values.clone()
