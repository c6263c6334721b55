"""A precoder for any link: W = B·X, where B = (I + Σ_r λ_r f_r f_r^H)^-1 F has a beam for each receiver.

Column s of the *mixing* matrix X says how much of stream s each receiver is to get. Every useful W has this
form, whatever the prices λ. And if X stays as F changes, the interference nulls follow F by themselves.
"""

import numpy as np

from .._numerics import (
    Array,
    add_to,
    adjoint_product,
    copied,
    inner,
    kernel,
    product,
    rescale,
    scaled_columns,
    zeros,
)
from .precoding import on_power_sphere, regularised_beams, structured_beams
from .rate_model import RateModel

# Amplitudes beside a private stream's: the common stream with and without room to serve the users apart.
_SMALL_COMMON, _LARGE_COMMON = 0.2, 2.0
_RIDGE = 1e-11


def mixed_receivers(model: RateModel, L: int) -> int:
    """The rows of X. If the users' beams already span every direction, the others' add none."""
    return model.user_columns if model.user_columns >= L else model.receivers


def usual_prices(model: RateModel, L: int) -> Array:
    """Regularised zero forcing among the users, and of the eavesdroppers where there are antennas for it."""
    listeners = model.user_columns + model.eavesdroppers
    avoided = listeners if listeners <= L else model.user_columns
    return (np.arange(model.receivers) < avoided) / avoided


def _own_streams(model: RateModel) -> Array:
    """For each of the users' antennas, the stream that is meant for it."""
    users, antennas = np.divmod(np.arange(model.user_columns), model.antennas)
    return users * model.streams + antennas % model.streams


def usual_steering(model: RateModel, L: int) -> Array:
    """A C that gives each stream an antenna; with too few, users share them. Others get no row."""
    C = np.zeros((model.receivers, L), complex)
    C[np.arange(model.user_columns), _own_streams(model) % L] = 1
    return C


def usual_mixing(model: RateModel, L: int, order: Array | None = None, snr: float = 1.0) -> Array:
    """For beams of unit norm: each stream goes to its own user, and a common one to all.

    With NOMA's `order`, which may have leading axes, all streams share one beam. Their powers would give
    equal rates on a channel with this `snr`.
    """
    K, columns = model.users, np.arange(model.user_columns)
    batch = () if order is None else order.shape[:-1]
    X = np.zeros((*batch, mixed_receivers(model, L), model.beams), complex)
    if order is not None:
        X[..., :K, :] = (1 + snr) ** (-np.argsort(order)[..., None, :] / (2 * K))
        return X
    X[columns, _own_streams(model)] = 1
    if model.common:
        X[:K, K] = _SMALL_COMMON if K <= L else _LARGE_COMMON
    return X


@kernel
def unit_beams(F: Array, prices: Array) -> Array:
    return structured_beams(F, np.ones(len(prices)), prices)


def mixed_precoder(F: Array, X: Array, prices: Array) -> Array:
    """At power 1, from beams of unit norm. If they cancel, or X is zero, all entries are equal."""
    W = np.ascontiguousarray(unit_beams(F, prices)[:, : len(X)] @ X)
    return on_power_sphere(W, W)


@kernel
def mixing_for(F: Array, W: Array, prices: Array, rows: int) -> Array:
    """An X with B·X = W, or with the part of W that anybody hears. Where W has nulls, X is nearly zero."""
    X, inside, outside = adjoint_product(F, W), zeros(len(prices), np.float64), copied(prices)
    for r in range(rows):
        inside[r], outside[r] = 1.0, 0.0
    rest, own = copied(W), scaled_columns(F, inside)
    add_to(rest, 1.0, product(scaled_columns(F, outside), X))
    steepness = 1 / (_RIDGE * inner(own, own) + 1e-290)
    rescale(inside, steepness)
    fitted = adjoint_product(regularised_beams(own, inside), rest)  # by the pseudo-inverse
    for r in range(rows):
        rescale(X[r], prices[r])
        add_to(X[r], steepness, fitted[r])
    return copied(X[:rows])


def carried_precoder(model: RateModel, meant: Array, W: Array, F: Array) -> Array:
    """At power 1, the precoder for F that has the same X as W has for the channel that was `meant`."""
    prices, rows = usual_prices(model, len(F)), mixed_receivers(model, len(F))
    carried = regularised_beams(F, prices)[:, :rows] @ mixing_for(meant, W, prices, rows)
    return on_power_sphere(carried, W)
