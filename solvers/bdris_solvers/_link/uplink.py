"""The dual uplink, in which user k sends with the amplitude x_k and ‖x‖ = 1.

With linear MMSE receivers it reaches the same SINRs as the best precoders do. So K reals stand for W, and
the interference nulls, which make the WSR stiff in W at high SNR, follow the channel by themselves.
"""

import numpy as np

from .._numerics import (
    Array,
    abs2,
    adjoint_product,
    assign,
    copied,
    empty,
    invert,
    kernel,
    over_batch,
    product,
    rescale,
    scaled_columns,
    zeros,
)
from .precoding import structured_beams, structured_precoder
from .rates import rates_through, sensitivity

_SERVED_POWER = 1e-6


@kernel
def _squares(x: Array) -> Array:
    squares = copied(x)
    for k in range(len(x)):
        squares[k] *= x[k]
    return squares


@kernel
def _receivers(F: Array, x: Array) -> Array:
    ones = empty(len(x), np.float64)
    for k in range(len(x)):
        ones[k] = 1.0
    return structured_beams(F, ones, _squares(x))


@kernel
def uplink_rates(F: Array, x: Array) -> Array:
    """For amplitudes of any norm."""
    return rates_through(_receivers(F, x), scaled_columns(F, x))


@kernel
def uplink_sensitivity(F: Array, x: Array, weights: Array) -> tuple[float, Array, Array, Array]:
    """The WSR, its gradients in F and in x, and the curvature in x_k from user k's interference.

    The receivers are optimal, so their own change does not enter the gradients.
    """
    U = _receivers(F, x)
    wsr, D, prices = sensitivity(U, scaled_columns(F, x), weights)
    in_sent, heard = product(U, D), adjoint_product(U, F)
    to_bits = 2.0 / np.log(2.0)
    in_x, stiffness = zeros(len(x), np.float64), zeros(len(x), np.float64)
    for k in range(len(x)):
        for i in range(len(F)):
            in_x[k] += to_bits * (F[i, k].conjugate() * in_sent[i, k]).real
            in_sent[i, k] *= to_bits * x[k]
        for j in range(len(x)):
            stiffness[k] += to_bits * prices[j] * abs2(heard[j, k]) if j != k else 0.0
    return wsr, in_sent, in_x, stiffness


@kernel
def _dual_powers(receivers: Array, senders: Array, powers: Array) -> Array:
    """The shares of the power that keep every SINR when the links run backwards."""
    A, K = adjoint_product(receivers, senders), len(powers)
    system, ratios = empty((K, K), np.complex128), empty((K, 1), np.complex128)
    for k in range(K):
        disturbance = 1.0
        for j in range(K):
            disturbance += powers[j] * abs2(A[k, j]) if j != k else 0.0
        ratios[k, 0] = powers[k] / disturbance
        for j in range(K):
            # Where interference drowns the noise the system is all but singular, and its direction counts.
            system[k, j] = -ratios[k, 0] * abs2(A[j, k]) if j != k else 1 + 1e-14
    invert(system)
    solved, dual, total = product(system, ratios), empty(K, np.float64), 0.0
    for k in range(K):
        dual[k] = abs(solved[k, 0].real)
        total += dual[k]
    rescale(dual, 1 / total)
    return dual


@kernel
def precoder_of(F: Array, x: Array) -> Array:
    """The precoder with the uplink's SINRs: its beams are the uplink's receivers."""
    return structured_precoder(F, _dual_powers(_receivers(F, x), F, _squares(x)), _squares(x))


def amplitudes_of(F: Array, W: Array) -> Array:
    """Amplitudes that give every user at least the SINR that it has with W."""
    sizes = np.linalg.norm(W, axis=0)
    return np.sqrt(_dual_powers(F, W / np.where(sizes > 0, sizes, 1), sizes**2))


@kernel
def _dual_powers_of_each(F: Array, beams: Array, powers: Array, duals: Array) -> None:
    for b in range(len(F)):
        assign(duals[b], _dual_powers(F[b], beams[b], powers[b]))


def dual_powers(F: Array, W: Array) -> Array:
    """The squares of `amplitudes_of`, for a batch."""
    sizes = np.linalg.norm(W, axis=1)
    duals = np.empty(sizes.shape)
    over_batch(_dual_powers_of_each, (F, W / np.where(sizes > 0, sizes, 1)[:, None], sizes**2, duals))
    return duals


def implied_weights(F: Array, W: Array) -> Array:
    """The weights for whose WSR the powers of W would be the best; zero for a user who is not served.

    At an optimum the dual powers are in proportion to the prices, and a price to its user's weight.
    """
    duals, prices = amplitudes_of(F, W) ** 2, sensitivity(F, W, np.ones(F.shape[1]))[2]
    served = (duals > _SERVED_POWER) & (prices > 0)
    return served * duals / np.where(served, prices, 1)
