"""What an objective must say, and the usual one."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from .._link import Surrogate
from .._numerics import Array


class Objective(ABC):
    """What a problem maximises. Each objective is a subclass, with an instance in `OBJECTIVES`.

    `best` does not ascend the value, but a smooth `Surrogate`: the logarithm of the weighted rates' sum, or
    of their power mean.

    Attributes:
        name: as the argument `objective` gives it.
        title, label: for a table's column, and with the unit for an axis.
        chooses_power: the power is only a ceiling. The objective is then over the power drawn, takes the
            arguments of a `PowerModel`, and an action ends with an entry for the power.
        serves_everyone: the value is zero if any user with a weight has no rate.
        counts: the entry of a `Reception` that `value` gets as its rates.
        needs_refining: the first surrogate is not the objective itself.
    """

    name: ClassVar[str]
    title: ClassVar[str]
    label: ClassVar[str]
    chooses_power = False
    serves_everyone = False
    needs_refining = False
    counts = "rates"

    @abstractmethod
    def value(self, weights: Any, rates: Any, drawn_mw: Any, xp: Any = np) -> Any:
        """The value, over any leading axes. `xp` is numpy for arrays, and torch for tensors."""

    @abstractmethod
    def with_common(self, weights: Any, rates: Any, common: Any, xp: Any = np) -> Any:
        """The rates after the `common` rate (..., 1) is shared in the best way."""

    @abstractmethod
    def power_mean(self, weights: Array) -> tuple[Array, float]:
        """The first surrogate's `shares` and `sharpness`; no shares make it the sum."""

    def refined(self, surrogate: Surrogate, weights: Array, slopes: Array) -> Surrogate:
        """The next surrogate, given the `slopes` in each log rate that this one has at its optimum."""
        return surrogate

    def misfit(self, weights: Array, rates: Array, slopes: Array) -> float:
        """As a share, how far a surrogate's optimum is from being one of the objective."""
        return 0.0


class WeightedSumRate(Objective):
    name = "wsr"
    title = "WSR"
    label = "WSR (bit/s/Hz)"

    def value(self, weights: Any, rates: Any, drawn_mw: Any, xp: Any = np) -> Any:
        return np.vecdot(weights, rates) if xp is np else xp.linalg.vecdot(weights, rates)

    def with_common(self, weights: Any, rates: Any, common: Any, xp: Any = np) -> Any:
        heaviest = weights == xp.amax(weights, -1)[..., None]
        return rates + common * heaviest / heaviest.sum(-1)[..., None]

    def power_mean(self, weights: Array) -> tuple[Array, float]:
        return np.empty(0), 0.0
