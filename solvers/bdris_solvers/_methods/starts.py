"""Starts that serve a chosen set of users. The choice decides which optimum an ascent finds."""

from collections.abc import Sequence
from math import log, log1p

import numpy as np

from .._compact import coupled_surface
from .._numerics import Array, add_to, adjoint, inner, kernel, product, to_unit_norm, transpose
from .ascent import Point, point_at
from .method import Task

# The amplitude of a user who is left out. At zero its gradient would vanish, and it could never join.
_LEFT_OUT = 1e-6


@kernel
def greedy_order(H: Array, G: Array, strengths: Array, weights: Array, first: int) -> Array:
    """Each next user has the highest weighted rate on what the users before it leave of its channels."""
    rest_H, rest_G = transpose(H), transpose(G)
    order, taken = np.empty(len(strengths), np.int64), np.zeros(len(weights), np.bool_)
    for place in range(len(order)):
        highest = -1.0
        for k in range(len(weights)):
            reflected, direct = inner(rest_H[k], rest_H[k]) ** 0.5, inner(rest_G[k], rest_G[k]) ** 0.5
            gain = (reflected * strengths[place] + direct) ** 2 / (place + 1)
            worth = np.inf if k == first else weights[k] * np.log1p(gain)
            if worth > highest and not taken[k]:
                highest, order[place] = worth, k
        taken[order[place]] = True
        for rest in (rest_H, rest_G):
            row = rest[order[place] : order[place] + 1].copy()
            if to_unit_norm(row):
                add_to(rest, -1.0, product(product(rest, adjoint(row)), row))
    return order


@kernel
def serving_amplitudes(weights: Array, users: Array) -> Array:
    """The power goes to `users`, by their weights."""
    amplitudes, heaviest = np.full(len(weights), _LEFT_OUT), 1e-300
    for k in users:
        heaviest = max(heaviest, weights[k])
    for k in users:
        amplitudes[k] += np.sqrt(weights[k] / heaviest)
    return amplitudes


@kernel
def serving_point(H: Array, E: Array, weights: Array, users: Array, rows: Array, groups: int) -> Point:
    C, amplitudes = np.zeros((len(weights), E.shape[1]), np.complex128), serving_amplitudes(weights, users)
    for place, k in enumerate(users):
        for i in range(E.shape[1]):
            C[k, i] = amplitudes[k] * rows[place, i]
    to_unit_norm(amplitudes)
    return point_at(H, E, coupled_surface(H, E, C, groups), amplitudes)


class Starts:
    def __init__(self, task: Task) -> None:
        self.task, self.direct = task, bool(task.G.any())
        L, K = task.G.shape
        self.most_users = min(K, L) if self.direct else min(K, L, len(task.E))
        _, values, self.modes = np.linalg.svd(task.E, full_matrices=len(task.E) < L)
        self._strengths = np.zeros(self.most_users)
        self._strengths[: len(values)] = values[: self.most_users]
        gains = (np.linalg.norm(task.H, axis=0) * values[0] + np.linalg.norm(task.G, axis=0)) ** 2
        self._gains, self._weights = gains.tolist(), task.weights.tolist()

    def order(self, first: int = -1) -> list[int]:
        """As many users as can be served apart, the most promising first; or the user `first`."""
        return greedy_order(self.task.H, self.task.G, self._strengths, self.task.weights, first).tolist()

    def counts(self) -> list[int]:
        """The numbers of users worth a try, downwards."""
        counts = [self.most_users]
        while counts[-1] > 1:
            counts.append(counts[-1] - max(1, counts[-1] // 4))
        return counts

    def waiting(self, served: Sequence[int]) -> list[int]:
        """The other users, by the weighted rate that each would have alone."""
        others = [user for user in range(len(self._weights)) if user not in served]
        return sorted(others, key=lambda user: -self.promise([user]))

    def promise(self, users: Sequence[int]) -> float:
        """Their WSR if each had the whole surface and no interference, at the powers of a start."""
        total = sum(self._weights[k] for k in users) or 1.0
        nats = sum(self._weights[k] * log1p(self._gains[k] * self._weights[k] / total) for k in users)
        return nats / log(2)

    def serving(self, users: Sequence[int], rows: Array | None = None) -> Point:
        """Θ = Π(H C E^H), where only `users` have a row of C, and shares of the power by their weights."""
        task, rows = self.task, self.rows(users) if rows is None else rows
        return serving_point(task.H, task.E, task.weights, np.array(users), rows, len(task.theta))

    def rows(self, users: Sequence[int]) -> Array:
        """Their direct links, or without those E's leading right singular vectors."""
        return np.ascontiguousarray(self.task.G.conj().T[list(users)]) if self.direct else self.modes
