"""The user's reward function. Its signature says what it wants to see."""

import inspect
from collections.abc import Callable

import numpy as np

from bdris_solvers._numerics import Array, check
from bdris_solvers._surfaces import from_blocks

from .._arguments import load_plugin
from .._parts import Config
from .._station import Configuration

_PARTS: dict[str, Callable[[Configuration, float], Array]] = {
    "power_mw": lambda configuration, budget: budget * np.linalg.norm(configuration.W, axis=(1, 2)) ** 2,
    "theta": lambda configuration, budget: from_blocks(configuration.theta).copy(),
    "W": lambda configuration, budget: np.sqrt(budget) * configuration.W,
}
_OFFERED = (*_PARTS, *(f"previous_{name}" for name in _PARTS))


class OwnReward:
    """`budget` is the transmit power in mW. Θ is formed only for a function that asks for it."""

    def __init__(self, config: Config, budget: float) -> None:
        self.function, self.budget = load_plugin("reward", config.reward), budget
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

    def __call__(
        self, rates: Array, weights: Array, configuration: Configuration, previous: Configuration
    ) -> Array:
        parts = {
            name: _PARTS[name.removeprefix("previous_")](
                configuration if name in _PARTS else previous, self.budget
            )
            for name in self.wanted
        }
        given = self.function(rates.copy(), weights.copy(), **parts, **self.parameters)
        return check.finite_array("the reward function's result", given, float, (len(rates),))
