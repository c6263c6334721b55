"""The signal model, for channels scaled to noise power 1."""

import math

import numpy as np

from .._numerics import (
    Array,
    abs2,
    add_to,
    adjoint_product,
    assign,
    empty,
    kernel,
    over_batch,
    product,
)

_NATS_PER_BIT = math.log(2.0)


@kernel
def effective_channel(H: Array, reflected: Array, G: Array) -> Array:
    """F = G + (ΘE)^H H, shaped (L, K), from `reflected` = ΘE."""
    F = adjoint_product(reflected, H)
    add_to(F, 1.0, G)
    return F


@kernel
def _channels_of_each(H: Array, reflected: Array, G: Array, F: Array) -> None:
    for b in range(len(F)):
        assign(F[b], effective_channel(H[b], reflected[b], G[b]))


def batch_channels(H: Array, reflected: Array, G: Array) -> Array:
    """`effective_channel` for a batch."""
    F = np.empty(G.shape, complex)
    over_batch(_channels_of_each, (H, reflected, G, F))
    return F


@kernel
def channel_through(H: Array, E: Array, G: Array, theta: Array) -> Array:
    """F for the diagonal blocks `theta`."""
    return effective_channel(H, product(theta, E), G)


@kernel
def reception(F: Array, W: Array) -> tuple[Array, Array, Array]:
    """A = F^H W, each user's signal power |A_kk|², and its interference plus noise I_k."""
    A = adjoint_product(F, W)
    signal, disturbance = empty(len(A), np.float64), empty(len(A), np.float64)
    for k in range(len(A)):
        # Summed apart: total minus signal would cancel at high SNR.
        interference = 0.0
        for j in range(len(A)):
            interference += abs2(A[k, j]) if j != k else 0.0
        signal[k], disturbance[k] = abs2(A[k, k]), 1.0 + interference
    return A, signal, disturbance


@kernel
def _rate(signal: float, disturbance: float) -> float:
    return math.log1p(signal / disturbance) / _NATS_PER_BIT


@kernel
def weighted_rate(weights: Array, signal: Array, disturbance: Array) -> float:
    total = 0.0
    for k in range(len(weights)):
        total += weights[k] * _rate(signal[k], disturbance[k])
    return total


@kernel
def rates_through(F: Array, W: Array) -> Array:
    _, signal, disturbance = reception(F, W)
    for k in range(len(signal)):
        signal[k] = _rate(signal[k], disturbance[k])
    return signal


@kernel
def _rates_of_each(H: Array, reflected: Array, G: Array, W: Array, rates: Array) -> None:
    for b in range(len(W)):
        assign(rates[b], rates_through(effective_channel(H[b], reflected[b], G[b]), W[b]))


def batch_rates(H: Array, reflected: Array, G: Array, W: Array) -> Array:
    """Each user's rate in bit/s/Hz, shaped (batch, K); `reflected` is ΘE."""
    rates = np.empty(W.shape[::2])
    over_batch(_rates_of_each, (H, reflected, G, W, rates))
    return rates


@kernel
def sensitivity(F: Array, W: Array, weights: Array) -> tuple[float, Array, Array]:
    """The WSR, its gradient D in A = F^H W, and the prices of interference δ_k (1/I_k − 1/T_k).

    The WSR in nats changes by 2 Re tr(D^H dA); T_k is all that user k receives, noise included.
    """
    D, signal, disturbance = reception(F, W)
    prices = empty(len(D), np.float64)
    for k in range(len(D)):
        total = signal[k] + disturbance[k]
        prices[k] = weights[k] * signal[k] / (total * disturbance[k])
        for j in range(len(D)):
            D[k, j] *= weights[k] / total if j == k else -prices[k]
    return weighted_rate(weights, signal, disturbance), D, prices
