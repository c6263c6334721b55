"""Smooth stand-ins for objectives other than the WSR, as functions of the dual uplink or of a link.

Each is the logarithm of its objective, less an augmented Lagrangian's penalty for minimum rates. So it has
one scale at any SNR, and no user with a minimum can fall to zero power, where it would stay.
"""

from typing import NamedTuple

import numpy as np

from .._numerics import Array, copied, empty, inner, kernel, rescale, zeros
from .smooth_rates import Heard, SmoothLink, heard_on, pulled_back
from .uplink import uplink_rates, uplink_sensitivity

_TINY = 1e-300
# Keeps the penalty of a user without a channel finite.
_LEAST_SHARE = 1e-9


class Surrogate(NamedTuple):
    """With `shares`, the weighted rates' power mean of exponent −`sharpness`; without, their sum.

    `prices` and `penalty` enforce the `min_rates`. With `static` power the sum is divided by that plus the
    power in use; x then has one more entry, for what is left of the `ceiling`. Powers are budget shares.

    With a `link`, x is that one's, and the "rates" are its levels.
    """

    shares: Array
    sharpness: float
    min_rates: Array
    prices: Array
    penalty: float
    static: float
    ceiling: float
    link: SmoothLink | None = None


@kernel
def sent_amplitudes(x: Array, users: int, surrogate: Surrogate) -> Array:
    sent = copied(x[:users])
    rescale(sent, np.sqrt(surrogate.ceiling))
    return sent


@kernel
def elasticities(rates: Array, weights: Array, surrogate: Surrogate) -> tuple[float, Array, Array]:
    """The value, and its slope in each log rate: that of the objective, and that of the penalty."""
    own, pressures = zeros(len(rates), np.float64), zeros(len(rates), np.float64)
    lowest, total = np.inf, _TINY
    for k in range(len(surrogate.shares)):
        if surrogate.shares[k]:
            lowest = min(lowest, weights[k] * rates[k] + _TINY)
    for k in range(len(rates)):
        if not len(surrogate.shares):
            own[k] = weights[k] * rates[k]
        elif surrogate.shares[k]:
            own[k] = surrogate.shares[k] * (lowest / (weights[k] * rates[k] + _TINY)) ** surrogate.sharpness
        total += own[k]
    rescale(own, 1 / total)
    value = np.log(lowest) - np.log(total) / surrogate.sharpness if len(surrogate.shares) else np.log(total)
    for k in range(len(rates)):
        if surrogate.min_rates[k]:
            missing = -np.log(rates[k] / surrogate.min_rates[k] + _LEAST_SHARE)
            pressures[k] = max(surrogate.prices[k] + surrogate.penalty * missing, 0.0)
            value -= (pressures[k] ** 2 - surrogate.prices[k] ** 2) / (2 * surrogate.penalty)
    return value, own, pressures


@kernel
def rated(
    F: Array, x: Array, weights: Array, surrogate: Surrogate | None
) -> tuple[float, Array, Array, Array]:
    """As `uplink_sensitivity`, but of any `surrogate`. None is compiled apart, and costs the WSR nothing."""
    if surrogate is None:
        return uplink_sensitivity(F, x, weights)
    return _rated_on(F, x, weights, surrogate, surrogate.link)


@kernel
def _rated_on(
    F: Array, x: Array, weights: Array, surrogate: Surrogate, link: SmoothLink | None
) -> tuple[float, Array, Array, Array]:
    if link is None:
        return _rated_in_the_uplink(F, x, weights, surrogate)
    return link_sensitivity(F, x, weights, surrogate, link)[:4]


@kernel
def link_sensitivity(
    F: Array, x: Array, weights: Array, surrogate: Surrogate, link: SmoothLink
) -> tuple[float, Array, Array, Array, Array, Heard]:
    """As `rated`, and then what interference costs at each receiver, and what is heard."""
    heard = heard_on(F, x, link)
    value, slopes, pressures = elasticities(heard.levels, weights, surrogate)
    bends = empty(len(slopes), np.float64)
    for k in range(len(slopes)):
        bends[k] = (1 + surrogate.sharpness) * slopes[k] + (surrogate.penalty if pressures[k] else 0.0)
        slopes[k] = (slopes[k] + pressures[k]) / (
            heard.levels[k] + _LEAST_SHARE * surrogate.min_rates[k] + _TINY
        )
    in_F, in_x, stiffness, harms = pulled_back(F, x, link, heard, slopes, bends)
    if link.powered:
        sent, size = inner(heard.W, heard.W), x[-2] ** 2 + x[-1] ** 2
        value -= np.log(surrogate.static + sent)
        slope = 2 * sent / (surrogate.static + sent)
        in_x[-2] -= slope * (1 / x[-2] - x[-2] / size)
        in_x[-1] += slope * x[-1] / size
    return value, in_F, in_x, stiffness, harms, heard


@kernel
def _rated_in_the_uplink(
    F: Array, x: Array, weights: Array, surrogate: Surrogate
) -> tuple[float, Array, Array, Array]:
    K = len(weights)
    sent = sent_amplitudes(x, K, surrogate)
    rates = uplink_rates(F, sent)
    value, own, pressures = elasticities(rates, weights, surrogate)
    slopes, drawn = empty(K, np.float64), surrogate.static + _TINY
    for k in range(K):
        slopes[k] = (own[k] + pressures[k]) / (rates[k] + _LEAST_SHARE * surrogate.min_rates[k] + _TINY)
        drawn += sent[k] ** 2
    _, in_F, in_sent, interference = uplink_sensitivity(F, sent, slopes)
    in_x, stiffness = zeros(len(x), np.float64), np.ones(len(x))
    for k in range(K):
        in_x[k] = np.sqrt(surrogate.ceiling) * (in_sent[k] - (2 * sent[k] / drawn if len(x) > K else 0.0))
        bend = (1 + surrogate.sharpness) * own[k] + (
            pressures[k] + surrogate.penalty if pressures[k] else 0.0
        )
        nats = rates[k] * np.log(2.0) + _TINY
        stiffness[k] += surrogate.ceiling * interference[k] + bend * (2 * np.expm1(-nats) / nats) ** 2 / (
            x[k] ** 2 + 1e-12
        )
    return value - (np.log(drawn) if len(x) > K else 0.0), in_F, in_x, stiffness
