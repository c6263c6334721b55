"""Where the users are. Positions are (batch, K, 2) in metres, and complex numbers inside this module."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array, abs2, kernel

from .._arguments import Arguments, load_plugin
from .._geometry import Streets
from .random import complex_normal, uniform


class Mobility(Protocol):
    def reset(self, rngs: Sequence[Generator]) -> Array:
        """Start an episode in each world of the batch; world i draws from rngs[i] alone."""

    def step(self) -> Array:
        """The positions one slot later."""


def _coordinates(points: Array) -> Array:
    return points.view(float).reshape(*points.shape, 2)


class Independent:
    """Uniform in the service area, drawn anew each slot."""

    def __init__(self, config: Arguments) -> None:
        self.config = config
        self.center, self.radius = complex(*config.area_center_m[:2]), config.area_radius_m

    def draw_points(self, rngs: Sequence[Generator], count: int) -> Array:
        shares = uniform(rngs, (2, count))
        return self.center + self.radius * np.sqrt(shares[:, 0]) * np.exp(2j * np.pi * shares[:, 1])

    def reset(self, rngs: Sequence[Generator]) -> Array:
        self.rngs = rngs
        self.points = self.draw_points(rngs, self.config.num_users)
        return _coordinates(self.points)

    def step(self) -> Array:
        return _coordinates(self.draw_points(self.rngs, self.config.num_users))

    def draw_strides(self) -> Array:
        """Each user's own speed, in metres a slot."""
        low, high = self.config.speed_mps
        return (
            (low + (high - low) * uniform(self.rngs, (self.config.num_users,))) * self.config.slot_ms / 1000
        )


@kernel
def _walk(points: Array, targets: Array, strides: Array, arrived: Array, positions: Array) -> bool:
    """Move `points`, write them to `positions`, mark who has `arrived`, and say whether anybody has."""
    anybody = False
    for b in range(len(points)):
        for k in range(points.shape[1]):
            ahead = targets[b, k] - points[b, k]
            distance = np.sqrt(abs2(ahead))
            arrived[b, k] = distance <= strides[b, k]
            anybody |= arrived[b, k]
            points[b, k] += ahead if arrived[b, k] else ahead * (strides[b, k] / distance)
            positions[b, k, 0], positions[b, k, 1] = points[b, k].real, points[b, k].imag
    return anybody


class RandomWaypoint(Independent):
    """Walk straight to a uniform point of the area, then choose the next."""

    def reset(self, rngs: Sequence[Generator]) -> Array:
        positions = super().reset(rngs)
        self.strides = self.draw_strides()
        self.targets = self.draw_points(rngs, self.config.num_users)
        self.arrived = np.zeros(self.points.shape, bool)
        return positions.copy()

    def step(self) -> Array:
        positions = np.empty((*self.points.shape, 2))
        if _walk(self.points, self.targets, self.strides, self.arrived, positions):
            for world, user in np.argwhere(self.arrived):
                self.targets[world, user] = self.draw_points([self.rngs[world]], 1)[0, 0]
        return positions


class GaussMarkov(Independent):
    """Speed and heading wander about each user's own mean values; the area's edge reflects."""

    MEMORY_S = 2.0
    SPEED_SPREAD = 0.1
    HEADING_SPREAD_RAD = 0.8

    def reset(self, rngs: Sequence[Generator]) -> Array:
        positions = super().reset(rngs)
        self.strides = self.draw_strides()
        self.courses = np.exp(2j * np.pi * uniform(rngs, (self.config.num_users,)))
        self.wander = self._draw_wander()
        self.memory = np.exp(-self.config.slot_ms / 1000 / self.MEMORY_S)
        return positions

    def _draw_wander(self) -> Array:
        """The real part moves the speed, and the imaginary part the heading."""
        return np.sqrt(2) * complex_normal(self.rngs, (self.config.num_users,))

    def step(self) -> Array:
        self.wander = self.memory * self.wander + np.sqrt(1 - self.memory**2) * self._draw_wander()
        headings = self.courses * np.exp(1j * self.HEADING_SPREAD_RAD * self.wander.imag)
        moves = self.strides * np.abs(1 + self.SPEED_SPREAD * self.wander.real) * headings
        offsets = self.points + moves - self.center
        outside = np.abs(offsets) > self.radius
        if outside.any():
            turn = -np.exp(2j * np.angle(offsets[outside] / headings[outside]))  # mirrors the heading
            self.courses[outside] *= turn
            turned = (self.points - self.center)[outside] + moves[outside] * turn
            offsets[outside] = turned * (self.radius / np.maximum(np.abs(turned), self.radius))
        self.points = self.center + offsets
        return _coordinates(self.points)


class StreetWalk(Independent):
    """Walk along a grid of streets, and at each crossing take any way but back with equal chance."""

    def __init__(self, config: Arguments) -> None:
        super().__init__(config)
        self.streets = Streets(config)

    def reset(self, rngs: Sequence[Generator]) -> Array:
        self.rngs = rngs
        shares = uniform(rngs, (3, self.config.num_users))
        self.points, self.headings = self.streets.placed(shares.swapaxes(0, 1))
        self.strides = self.draw_strides()
        self.ahead = self.streets.to_crossing(self.points, self.headings)
        return _coordinates(self.points)

    def step(self) -> Array:
        points = self.points + self.strides * self.headings
        self.ahead -= self.strides
        # Those who are still a stride from the crossing are included, so that rounding lets nobody pass it.
        for world, user in zip(*np.nonzero(self.ahead < self.strides)):
            own, rng = (world, user), self.rngs[world]
            points[own], self.headings[own] = self.streets.walked(
                self.points[own], self.headings[own], self.strides[own], rng.choice
            )
            self.ahead[own] = self.streets.to_crossing(points[own], self.headings[own])
        self.points = points
        return _coordinates(points)


def make_mobility(config: Arguments) -> Mobility:
    models = {
        "iid": Independent,
        "random-waypoint": RandomWaypoint,
        "gauss-markov": GaussMarkov,
        "streets": StreetWalk,
    }
    return (models.get(config.mobility) or load_plugin("mobility", config.mobility))(config)
