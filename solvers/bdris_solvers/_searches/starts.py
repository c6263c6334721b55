"""Starts that serve a chosen set of users. The choice decides which optimum an ascent finds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._compact import steered_surface
from .._numerics import (
    Array,
    adjoint,
    assign,
    copied,
    empty,
    inner,
    kernel,
    kernel_or_python,
    ranked,
    remove_direction,
    reshaped,
    singular_modes,
    to_unit_norm,
    transpose,
    zeros,
)
from .._problems import ReducedProblem
from .ascent import Point, point_at

# The amplitude of a user who is left out. At zero its gradient would vanish, and it could never join.
_LEFT_OUT = 1e-6
ANYONE = -1


@kernel
def columns_of(A: Array, users: Array) -> Array:
    out = empty((len(A), len(users)), np.complex128)
    for i in range(len(A)):
        for j in range(len(users)):
            out[i, j] = A[i, users[j]]
    return out


@kernel
def greedy_order(H: Array, G: Array, strengths: Array, weights: Array, first: int) -> Array:
    """Each next user has the highest weighted rate on what the users before it leave of its channels."""
    rest_H, rest_G = transpose(H), transpose(G)
    order, taken = empty(len(strengths), np.int64), zeros(len(weights), np.bool_)
    for place in range(len(order)):
        highest = -1.0
        for k in range(len(weights)):
            reflected, direct = inner(rest_H[k], rest_H[k]) ** 0.5, inner(rest_G[k], rest_G[k]) ** 0.5
            gain = (reflected * strengths[place] + direct) ** 2 / (place + 1)
            promised = np.inf if k == first else weights[k] * np.log1p(gain)
            if promised > highest and not taken[k]:
                highest, order[place] = promised, k
        taken[order[place]] = True
        for rest in (rest_H, rest_G):
            row = reshaped(copied(rest[order[place]]), (1, rest.shape[1]))
            if to_unit_norm(row):
                remove_direction(rest, row)
    return order


@kernel
def greedy_orders(H: Array, G: Array, strengths: Array, weights: Array) -> Array:
    orders = empty(strengths.shape, np.int64)
    for b in range(len(H)):
        assign(orders[b], greedy_order(H[b], G[b], strengths[b], weights[b], ANYONE))
    return orders


@kernel
def serving_amplitudes(weights: Array, users: Array) -> Array:
    """The power goes to `users`, by their weights."""
    amplitudes, heaviest = empty(len(weights), np.float64), 1e-300
    for k in range(len(weights)):
        amplitudes[k] = _LEFT_OUT
    for k in users:
        heaviest = max(heaviest, weights[k])
    for k in users:
        amplitudes[k] += np.sqrt(weights[k] / heaviest)
    return amplitudes


@kernel
def serving_point(H: Array, E: Array, weights: Array, users: Array, rows: Array, groups: int) -> Point:
    C, amplitudes = zeros((len(weights), E.shape[1]), np.complex128), serving_amplitudes(weights, users)
    for place, k in enumerate(users):
        for i in range(E.shape[1]):
            C[k, i] = amplitudes[k] * rows[place, i]
    to_unit_norm(amplitudes)
    return point_at(H, E, steered_surface(H, E, C, groups), amplitudes)


class Starts(NamedTuple):
    """E's right singular vectors, a singular value for each user that can be served apart, and each user's
    SNR if it had everything to itself.
    """

    reduced: ReducedProblem
    direct: bool
    modes: Array
    strengths: Array
    gains: Array


@kernel
def starts_for(reduced: ReducedProblem) -> Starts:
    (L, K), H, G = reduced.G.shape, transpose(reduced.H), transpose(reduced.G)
    direct, gains = False, empty(K, np.float64)
    values, modes = singular_modes(reduced.E)
    for k in range(K):
        gains[k] = (np.sqrt(inner(H[k], H[k])) * values[0] + np.sqrt(inner(G[k], G[k]))) ** 2
        for i in range(L):
            direct |= G[k, i] != 0
    strengths = zeros(min(K, L) if direct else min(K, L, len(reduced.E)), np.float64)
    for place in range(min(len(values), len(strengths))):
        strengths[place] = values[place]
    return Starts(reduced, direct, modes, strengths, gains)


@kernel_or_python
def order_of(starts: Starts, first: int) -> list[int]:
    """As many users as can be served apart, the most promising first; or the user `first`."""
    reduced = starts.reduced
    return [
        int(user) for user in greedy_order(reduced.H, reduced.G, starts.strengths, reduced.weights, first)
    ]


@kernel_or_python
def counts_of(starts: Starts) -> list[int]:
    """The numbers of users worth a try, downwards."""
    counts = [len(starts.strengths)]
    while counts[-1] > 1:
        counts.append(counts[-1] - max(1, counts[-1] // 4))
    return counts


@kernel_or_python
def promise(starts: Starts, users: Sequence[int] | Array) -> float:
    """Their WSR if each had the whole surface and no interference, at the powers of a start."""
    weights, total, nats = starts.reduced.weights, 0.0, 0.0
    for k in users:
        total += weights[k]
    if total > 0:
        for k in users:
            nats += weights[k] * math.log1p(starts.gains[k] * weights[k] / total)
    return nats / math.log(2.0)


@kernel_or_python
def waiting(starts: Starts, served: Sequence[int]) -> list[int]:
    """The other users, by the weighted rate that each would have alone."""
    alone = empty(len(starts.gains), np.float64)
    for k in range(len(alone)):
        alone[k] = promise(starts, [k])
    return [int(user) for user in ranked(alone) if user not in served]


@kernel_or_python
def usual_rows(starts: Starts, users: Sequence[int]) -> Array:
    """Their direct links, or without those E's leading right singular vectors."""
    return adjoint(columns_of(starts.reduced.G, np.array(users))) if starts.direct else starts.modes


@kernel_or_python
def serving_along(starts: Starts, users: Sequence[int], rows: Array) -> Point:
    """Θ = Π(H C E^H), where only `users` have a row of C, and shares of the power by their weights."""
    reduced = starts.reduced
    return serving_point(reduced.H, reduced.E, reduced.weights, np.array(users), rows, len(reduced.theta))


@kernel_or_python
def serving(starts: Starts, users: Sequence[int]) -> Point:
    return serving_along(starts, users, usual_rows(starts, users))
