"""The lowest weighted rate."""

from typing import Any

import numpy as np

from .._link import Surrogate
from .._numerics import Array
from .min_rates import water_level
from .objective import Objective

_FIRST_SHARPNESS, _MOST_SHARPNESS, _GROWTH = 3.0, 100.0, 2.5
_LEAST_SHARE = 1e-6


class MaxMin(Objective):
    """A power mean of a large negative exponent is nearly the minimum, and the right shares make it exact."""

    name, title, label = "max-min", "lowest rate", "lowest weighted rate (bit/s/Hz)"
    serves_everyone = needs_refining = True

    def value(self, weights: Any, rates: Any, drawn_mw: Any, xp: Any = np) -> Any:
        """A user without weight is no part of the lowest rate."""
        counted = weights > 0
        return xp.amin(xp.where(counted, weights * rates, 1e300), -1) * counted.any(-1)

    def with_common(self, weights: Any, rates: Any, common: Any, xp: Any = np) -> Any:
        weights = weights + ~(weights > 0).any(-1)[..., None]
        widths = (weights > 0) / (weights + (weights == 0))
        return xp.maximum(rates, water_level(rates, widths, common, xp) * widths)

    def power_mean(self, weights: Array) -> tuple[Array, float]:
        return (weights > 0) / np.count_nonzero(weights), _FIRST_SHARPNESS

    def refined(self, surrogate: Surrogate, weights: Array, slopes: Array) -> Surrogate:
        return surrogate._replace(
            shares=np.maximum(slopes, _LEAST_SHARE) * (weights > 0),
            sharpness=min(_GROWTH * surrogate.sharpness, _MOST_SHARPNESS),
        )

    def misfit(self, weights: Array, rates: Array, slopes: Array) -> float:
        """How far the users who have a say are above the lowest."""
        weighted = (weights * rates)[weights > 0] + 1e-300
        return slopes[weights > 0] @ np.log(weighted / weighted.min())
