"""Precoders for a fixed effective channel F, at power 1 and noise 1."""

import numpy as np

from .._numerics import (
    Array,
    abs2,
    adjoint,
    adjoint_product,
    assign,
    copied,
    empty,
    hermitian_eigen,
    inner,
    invert_definite,
    kernel,
    over_batch,
    product,
    rescale,
    scaled_columns,
    to_unit_norm,
    zeros,
)
from .rates import reception, weighted_rate


@kernel
def on_power_sphere(W: Array, fallback: Array) -> Array:
    """W scaled to power 1. A zero W gives `fallback`, and if that is zero too, equal entries."""
    unit = copied(W)
    if not to_unit_norm(unit):
        assign(unit, fallback)
        if not to_unit_norm(unit):
            for i in range(W.shape[0]):
                for k in range(W.shape[1]):
                    unit[i, k] = 1.0 / np.sqrt(W.size)
    return unit


@kernel
def regularised_beams(F: Array, prices: Array) -> Array:
    """(I + Σ_j λ_j f_j f_j^H)^-1 F, through the smaller of its two forms: the larger is near singular."""
    L, K = F.shape
    priced = scaled_columns(F, prices)
    system = product(priced, adjoint(F)) if L <= K else adjoint_product(priced, F)
    trace = 0.0
    for i in range(len(system)):
        trace += system[i, i].real
    for i in range(len(system)):
        system[i, i] += 1e-14 * trace if trace > 1e14 else 1.0  # rounding would swallow the 1
    invert_definite(system)
    return product(system, F) if L <= K else product(F, system)


@kernel
def structured_beams(F: Array, powers: Array, prices: Array) -> Array:
    """w_k = sqrt(p_k)·unit((I + Σ_j λ_j f_j f_j^H)^-1 f_k), or zero where f_k is."""
    beams = regularised_beams(F, prices)
    to_unit_norm(beams)
    factors = zeros(len(powers), np.float64)
    for k in range(len(powers)):
        size = 0.0
        for i in range(len(beams)):
            size += abs2(beams[i, k])
        if size > 1e-290:
            factors[k] = np.sqrt(powers[k] / size)
    return scaled_columns(beams, factors)


@kernel
def structured_precoder(F: Array, powers: Array, prices: Array) -> Array:
    """Those beams at power 1: the form of every stationary precoder."""
    return on_power_sphere(structured_beams(F, powers, prices), F)


@kernel
def _precoders_of_each(F: Array, powers: Array, prices: Array, W: Array) -> None:
    for b in range(len(F)):
        assign(W[b], structured_precoder(F[b], powers[b], prices[b]))


def structured_precoders(F: Array, powers: Array, prices: Array) -> Array:
    """For a batch."""
    W = np.empty(F.shape, complex)
    over_batch(_precoders_of_each, (F, powers, prices, W))
    return W


@kernel
def regularised_zero_forcing(F: Array) -> Array:
    equal = np.full(F.shape[1], 1.0 / F.shape[1])
    return structured_precoder(F, equal, equal)


def matched_filter(F: Array) -> Array:
    return on_power_sphere(F, F)


@kernel
def fp_multipliers(F: Array, W: Array, weights: Array) -> tuple[float, Array, Array]:
    """The WSR, and the diagonals of Σ1 = δ sqrt(1+α) β and Σ2 = δ|β|² at the best α and β."""
    A, signal, disturbance = reception(F, W)
    sigma1, sigma2 = empty(len(A), np.complex128), empty(len(A), np.float64)
    for k in range(len(A)):
        sigma1[k] = A[k, k] * (weights[k] / disturbance[k])
        sigma2[k] = weights[k] * signal[k] / (disturbance[k] * (signal[k] + disturbance[k]))
    return weighted_rate(weights, signal, disturbance), sigma1, sigma2


@kernel
def fp_precoder_step(F: Array, W: Array, sigma1: Array, sigma2: Array) -> Array:
    """The FP update W = (F Σ2 F^H + μ I)^-1 F Σ1, with μ ≥ 0 set by the power. It never lowers the WSR."""
    values, basis = hermitian_eigen(product(scaled_columns(F, sigma2), adjoint(F)))
    if not values[-1] > 1e-140:
        return on_power_sphere(W, F)
    rows = adjoint_product(basis, scaled_columns(F, sigma1))
    mu = 1e-12 * values[-1]
    for _ in range(100):  # Newton's method on 1/‖W‖, which is concave in μ, climbs to the root from below
        power = slope = 0.0
        for i in range(len(rows)):
            share = inner(rows[i], rows[i]) / (max(values[i], 0.0) + mu) ** 2
            power += share
            slope += share / (max(values[i], 0.0) + mu)
        if power <= 1 + 1e-12:
            break
        mu += power * (np.sqrt(power) - 1) / slope
    for i in range(len(rows)):
        rescale(rows[i], 1 / (max(values[i], 0.0) + mu))
    return on_power_sphere(product(basis, rows), W)


def wmmse_step(F: Array, W: Array, weights: Array) -> Array:
    """A better precoder at power 1. Unlike FP's own step, it also rescales what the receivers expect."""
    _, sigma1, sigma2 = fp_multipliers(F, W, weights)
    return on_power_sphere(regularised_beams(F, sigma2 / (sigma2.sum() or 1.0)) * sigma1, W)
