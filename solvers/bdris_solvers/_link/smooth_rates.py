"""The rates of any link as smooth functions of F and of the reals x, with their gradients.

x holds the mixing matrix, then the roots of the users' shares of any common stream, then for a power that is
chosen the amplitudes sent and held back. The scale of each of the three is free.

A message's worst decoding becomes a power mean of its decodings. With the right `shares` that is exact.
"""

from typing import NamedTuple

import numpy as np

from .._numerics import (
    Array,
    abs2,
    add_to,
    adjoint,
    adjoint_product,
    copied,
    empty,
    identity_blocks,
    inner,
    invert,
    kernel,
    product,
    rescale,
    scaled_columns,
    zeros,
)
from .precoding import regularised_beams

# As in a rate model's `Decodings`.
_NOISE, _WANTED = 1, 2
_TINY, _NATS_PER_BIT = 1e-290, np.log(2.0)
# max(R − E, 0) becomes ‖(R, E)‖_p − E, where p is this many times the sharpness.
_CLIP = 4.0
# Keeps a step of X from growing much longer than X.
_LEAST_STIFFNESS = 0.1


class SmoothLink(NamedTuple):
    """`rows` and `roles` are the decodings', of which message m has those from starts[m] to starts[m + 1].

    `target_minima` are powers over the noise. X has `mixed` rows, and its beams have the `prices`.
    """

    rows: Array
    roles: Array
    starts: Array
    users: int
    antennas: int
    common: bool
    leaks: bool
    powered: bool
    target_minima: Array
    mixed: int
    prices: Array
    shares: Array
    sharpness: float


class Heard(NamedTuple):
    """W = B·X, where X is `factor` times that in x, and A = F^H W.

    A decoding has a rate in `decoded`, and in `says` the slope of its message's log rate in its own.
    `levels` are the K rates that the objective counts, the K users' rates, and the targets' shares of their
    minima.
    """

    B: Array
    X: Array
    W: Array
    A: Array
    factor: float
    decoded: Array
    says: Array
    messages: Array
    levels: Array


@kernel
def _powers(A: Array, row: int, roles: Array) -> tuple[float, float]:
    signal, disturbance = 0.0, 1.0
    for s in range(len(roles)):
        power = abs2(A[row, s])
        signal += power if roles[s] == _WANTED else 0.0
        disturbance += power if roles[s] == _NOISE else 0.0
    return signal, disturbance


@kernel
def _covariances(A: Array, row: int, antennas: int, roles: Array) -> tuple[float, Array, Array]:
    """The rate in nats, and the inverse covariances without and with the wanted streams."""
    without = identity_blocks(1, antennas)[0]
    for s in range(len(roles)):
        if roles[s] == _NOISE:
            for i in range(antennas):
                for j in range(antennas):
                    without[i, j] += A[row + i, s] * A[row + j, s].conjugate()
    invert(without)
    whole, nats, receiver = copied(without), 0.0, empty(antennas, np.complex128)
    for s in range(len(roles)):
        if roles[s] == _WANTED:  # one after another, which loses nothing
            ratio = 0.0
            for i in range(antennas):
                receiver[i] = 0.0
                for j in range(antennas):
                    receiver[i] += whole[i, j] * A[row + j, s]
                ratio += (A[row + i, s].conjugate() * receiver[i]).real
            nats += np.log1p(max(ratio, 0.0))
            for i in range(antennas):
                for j in range(antennas):
                    whole[i, j] -= receiver[i] * receiver[j].conjugate() * (1 / (1 + max(ratio, 0.0)))
    return nats, without, whole


@kernel
def _power_mean(rates: Array, shares: Array, exponent: float, says: Array) -> float:
    """Writes each rate's part in the result to `says`."""
    if len(rates) == 1:
        says[0] = 1.0
        return rates[0]
    leading, total, usual = rates[0], 0.0, 0.0
    for t in range(len(rates)):
        leading = max(leading, rates[t]) if exponent > 0 else min(leading, rates[t])
    for t in range(len(rates)):
        says[t] = shares[t] * (rates[t] / leading) ** exponent
        total, usual = total + says[t], usual + shares[t]
    rescale(says, 1 / total)
    return leading * (total / usual) ** (1 / exponent)


@kernel
def _kept_secret(rate: float, leak: float, exponent: float) -> tuple[float, float, float]:
    """About max(rate − leak, 0), and its slopes in the two. It is never quite flat."""
    larger = max(rate, leak)
    growth = np.log1p((min(rate, leak) / larger) ** exponent) / exponent
    norm = larger * np.exp(growth)
    in_leak = np.expm1((exponent - 1) * (np.log(leak / larger) - growth))
    return larger - leak + larger * np.expm1(growth), (rate / norm) ** (exponent - 1), in_leak


@kernel
def heard_on(F: Array, x: Array, link: SmoothLink) -> Heard:
    K, S = link.users, link.roles.shape[1]
    X, B = zeros((F.shape[1], S), np.complex128), regularised_beams(F, link.prices)
    for r in range(link.mixed):
        for s in range(S):
            X[r, s] = complex(x[2 * (r * S + s)], x[2 * (r * S + s) + 1])
    W = product(B, X)
    factor = (abs(x[-2]) / np.hypot(x[-2], x[-1]) if link.powered else 1.0) / np.sqrt(inner(W, W) + _TINY)
    rescale(W, factor)
    rescale(X, factor)
    A = adjoint_product(F, W)

    decoded, says = empty(len(link.rows), np.float64), empty(len(link.rows), np.float64)
    for t in range(len(decoded)):
        if link.antennas == 1:
            signal, disturbance = _powers(A, link.rows[t], link.roles[t])
            decoded[t] = np.log1p(signal / disturbance) / _NATS_PER_BIT + _TINY
        else:
            decoded[t] = (
                _covariances(A, link.rows[t], link.antennas, link.roles[t])[0] / _NATS_PER_BIT + _TINY
            )
    messages = empty(len(link.starts) - 1, np.float64)
    for m in range(len(messages)):
        first, last = link.starts[m], link.starts[m + 1]
        exponent = link.sharpness if link.leaks and m >= K else -link.sharpness
        messages[m] = _power_mean(decoded[first:last], link.shares[first:last], exponent, says[first:last])

    T = len(link.target_minima)
    levels, roots = empty(2 * K + T, np.float64), x[2 * link.mixed * S : 2 * link.mixed * S + K * link.common]
    for k in range(K):
        levels[k] = messages[k] + (messages[K] * roots[k] ** 2 / inner(roots, roots) if link.common else 0.0)
        levels[K + k] = levels[k]
        if link.leaks:
            levels[k] = _kept_secret(messages[k], messages[K + k], _CLIP * link.sharpness)[0]
    for t in range(T):
        levels[2 * K + t] = inner(A[len(A) - T + t], A[len(A) - T + t]) / link.target_minima[t]
    return Heard(B, X, W, A, factor, decoded, says, messages, levels)


@kernel
def _message_slopes(
    x: Array, link: SmoothLink, heard: Heard, slopes: Array, bends: Array, in_x: Array, stiffness: Array
) -> Array:
    """From the `slopes` in the levels. It also fills in the entries for the shares of a common stream."""
    K, in_messages = link.users, zeros(len(heard.messages), np.float64)
    for k in range(K):
        in_messages[k] = slopes[k] + slopes[K + k]
        if link.leaks:
            _, in_rate, in_leak = _kept_secret(
                heard.messages[k], heard.messages[K + k], _CLIP * link.sharpness
            )
            in_messages[k], in_messages[K + k] = slopes[k] * in_rate + slopes[K + k], slopes[k] * in_leak
    if link.common:
        first = 2 * link.mixed * link.roles.shape[1]
        size = inner(x[first : first + K], x[first : first + K])
        for k in range(K):
            in_messages[K] += in_messages[k] * x[first + k] ** 2 / size
        reach = 2 * heard.messages[K] / size
        for k in range(K):
            lead, moved = in_messages[k] - in_messages[K], reach * x[first + k] / heard.levels[k]
            in_x[first + k] = reach * x[first + k] * lead
            stiffness[first + k] = (reach * abs(lead) + 0.01 / size) + (bends[k] + bends[K + k]) * moved**2
    return in_messages


@kernel
def _slopes_in_A(link: SmoothLink, heard: Heard, in_messages: Array, slopes: Array) -> tuple[Array, ...]:
    """The gradient in A, about the curvature in each entry, and what interference costs at each receiver."""
    A, M, T = heard.A, link.antennas, len(link.target_minima)
    D, bends, harms = zeros(A.shape, np.complex128), zeros(A.shape, np.float64), zeros(A.shape, np.float64)
    for m in range(len(in_messages)):
        for t in range(link.starts[m], link.starts[m + 1]):
            row, roles = link.rows[t], link.roles[t]
            slope = (
                in_messages[m] * (heard.says[t] * heard.messages[m] / heard.decoded[t]) * 2 / _NATS_PER_BIT
            )
            if M == 1:
                signal, disturbance = _powers(A, row, roles)
                wanted = slope / (signal + disturbance)
                for s in range(len(roles)):
                    if roles[s]:
                        pull = wanted if roles[s] == _WANTED else -wanted * signal / disturbance
                        D[row, s] += pull * A[row, s]
                        bends[row, s] += abs(pull)
                        harms[row, s] -= min(pull, 0.0)
                continue
            _, without, whole = _covariances(A, row, M, roles)
            for s in range(len(roles)):
                for i in range(M):
                    for j in range(M):
                        entry = whole[i, j] if roles[s] == _WANTED else whole[i, j] - without[i, j]
                        D[row + i, s] += slope * entry * A[row + j, s]
                        if i == j:
                            bends[row + i, s] += abs(slope * entry.real)
                            harms[row + i, s] -= min(slope * entry.real, 0.0)
    for t in range(T):
        pull = 2 * slopes[2 * link.users + t] / link.target_minima[t]
        add_to(D[len(A) - T + t], pull, A[len(A) - T + t])
    return D, bends, harms


@kernel
def pulled_back(
    F: Array, x: Array, link: SmoothLink, heard: Heard, slopes: Array, bends: Array
) -> tuple[Array, Array, Array, Array]:
    """The gradients in F and in x, about the curvature in x, and what interference costs at each receiver.

    `slopes` are in the levels, and `bends` are the curvatures in their logarithms.
    """
    B, X, W, A, factor = heard.B, heard.X, heard.W, heard.A, heard.factor
    in_x, stiffness, S = zeros(len(x), np.float64), zeros(len(x), np.float64), A.shape[1]
    in_messages = _message_slopes(x, link, heard, slopes, bends, in_x, stiffness)
    D, in_A, harms = _slopes_in_A(link, heard, in_messages, slopes)

    in_W, radial, power = product(F, D), inner(A, D), inner(W, W) + _TINY
    add_to(in_W, -radial / power, W)
    in_X, priced = adjoint_product(B, in_W), scaled_columns(F, link.prices)
    # B's own change: with Z = (I + F Λ F^H)^-1 in_W, it adds Z (X − Λ A)^H − W (Λ in_X)^H.
    add_to(in_W, -1.0, product(priced, in_X))
    direct = copied(X)
    for r in range(len(A)):
        add_to(direct[r], -link.prices[r], A[r])
        add_to(D[r], -link.prices[r], in_X[r])
    in_F = product(W, adjoint(D))
    add_to(in_F, 1.0, product(in_W, adjoint(direct)))

    reached, size = adjoint_product(F, B), inner(x[: 2 * link.mixed * S], x[: 2 * link.mixed * S])
    pressure = abs(radial) + 1e-3
    for j in range(link.mixed):
        length = 0.0
        for i in range(len(B)):
            length += abs2(B[i, j])
        for s in range(S):
            bend = pressure / power * length
            for r in range(len(A)):
                bend += in_A[r, s] * abs2(reached[r, j])
            at = 2 * (j * S + s)
            in_x[at], in_x[at + 1] = factor * in_X[j, s].real, factor * in_X[j, s].imag
            stiffness[at] = stiffness[at + 1] = factor**2 * bend + _LEAST_STIFFNESS * pressure / (
                size + _TINY
            )
    if link.powered:
        sent, size = x[-2], x[-2] ** 2 + x[-1] ** 2
        in_x[-2], in_x[-1] = radial * (1 / sent - sent / size), -radial * x[-1] / size
        stiffness[-2], stiffness[-1] = 2 / sent**2, 2 / size
    return in_F, in_x, stiffness, harms
