"""Smooth stand-ins for objectives other than the WSR, as functions of the dual uplink.

Each is the logarithm of its objective, less an augmented Lagrangian's penalty for minimum rates. So it has
one scale at any SNR, and no user with a minimum can fall to zero power, where it would stay.
"""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, copied, empty, kernel, rescale, zeros
from .uplink import uplink_rates, uplink_sensitivity

_TINY = 1e-300
# Keeps the penalty of a user without a channel finite.
_LEAST_SHARE = 1e-9


class Utility(NamedTuple):
    """With `shares`, the weighted rates' power mean of exponent −`sharpness`; without, their sum.

    `prices` and `penalty` enforce the `floors`. With `static` power the sum is divided by that plus the power
    in use; x then has one more entry, for what is left of the `ceiling`. Powers are shares of the budget.
    """

    shares: Array
    sharpness: float
    floors: Array
    prices: Array
    penalty: float
    static: float
    ceiling: float


@kernel
def sent_amplitudes(x: Array, users: int, utility: Utility) -> Array:
    sent = copied(x[:users])
    rescale(sent, np.sqrt(utility.ceiling))
    return sent


@kernel
def elasticities(rates: Array, weights: Array, utility: Utility) -> tuple[float, Array, Array]:
    """The value, and its slope in each log rate: that of the objective, and that of the penalty."""
    own, pressures = zeros(len(rates), np.float64), zeros(len(rates), np.float64)
    lowest, total = np.inf, _TINY
    for k in range(len(utility.shares)):
        if utility.shares[k]:
            lowest = min(lowest, weights[k] * rates[k] + _TINY)
    for k in range(len(rates)):
        if not len(utility.shares):
            own[k] = weights[k] * rates[k]
        elif utility.shares[k]:
            own[k] = utility.shares[k] * (lowest / (weights[k] * rates[k] + _TINY)) ** utility.sharpness
        total += own[k]
    rescale(own, 1 / total)
    value = np.log(lowest) - np.log(total) / utility.sharpness if len(utility.shares) else np.log(total)
    for k in range(len(rates)):
        if utility.floors[k]:
            missing = -np.log(rates[k] / utility.floors[k] + _LEAST_SHARE)
            pressures[k] = max(utility.prices[k] + utility.penalty * missing, 0.0)
            value -= (pressures[k] ** 2 - utility.prices[k] ** 2) / (2 * utility.penalty)
    return value, own, pressures


@kernel
def rated(F: Array, x: Array, weights: Array, utility: Utility | None) -> tuple[float, Array, Array, Array]:
    """As `uplink_sensitivity`, but of any `utility`. None is compiled apart, and costs the WSR nothing."""
    if utility is None:
        return uplink_sensitivity(F, x, weights)
    K = len(weights)
    sent = sent_amplitudes(x, K, utility)
    rates = uplink_rates(F, sent)
    value, own, pressures = elasticities(rates, weights, utility)
    slopes, drawn = empty(K, np.float64), utility.static + _TINY
    for k in range(K):
        slopes[k] = (own[k] + pressures[k]) / (rates[k] + _LEAST_SHARE * utility.floors[k] + _TINY)
        drawn += sent[k] ** 2
    _, in_F, in_sent, interference = uplink_sensitivity(F, sent, slopes)
    in_x, stiffness = zeros(len(x), np.float64), np.ones(len(x))
    for k in range(K):
        in_x[k] = np.sqrt(utility.ceiling) * (in_sent[k] - (2 * sent[k] / drawn if len(x) > K else 0.0))
        bend = (1 + utility.sharpness) * own[k] + (pressures[k] + utility.penalty if pressures[k] else 0.0)
        nats = rates[k] * np.log(2.0) + _TINY
        stiffness[k] += utility.ceiling * interference[k] + bend * (2 * np.expm1(-nats) / nats) ** 2 / (
            x[k] ** 2 + 1e-12
        )
    return value - (np.log(drawn) if len(x) > K else 0.0), in_F, in_x, stiffness


@kernel
def stalled(value: float, previous: float, tol: float, utility: Utility | None) -> bool:
    """A utility is a logarithm, so its tolerance is a share."""
    return abs(value - previous) <= tol * (min(1.0, abs(value)) if utility is None else 1.0)
