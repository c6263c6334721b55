"""Climbs and sweeps on one network, within what its components can be set to."""

from typing import NamedTuple

import numpy as np

from .._hardware import Circuit, Hardware
from .._numerics import Array
from .ascent import ascend_components
from .goal import Goal, rate_goal
from .network import Network, network_of, state_at
from .sweep import sweep

_GRID = 8
_NEAR_LEVELS = 2.5


class Trial(NamedTuple):
    point: Array
    history: list[float]
    converged: bool = False

    @property
    def value(self) -> float:
        return self.history[-1]


class Tuner(NamedTuple):
    """No trial gets more than `max_iter` iterations in all; a sweep counts as one."""

    circuit: Circuit
    network: Network
    goal: Goal
    tol: float
    max_iter: int

    def angles(self, trial: Trial) -> Array:
        return self.circuit.component.nearest(trial.point[: self.circuit.count])

    def channel(self, angles: Array) -> Array:
        return state_at(self.network, angles).F

    def start(
        self, angles: Array, amplitudes: Array | None = None, iterations: int = 0, held: int = 0
    ) -> Trial:
        """Levels are left aside until `on_levels`."""
        angles = self.circuit.component.within_range(angles)
        point = angles if amplitudes is None else np.concatenate([angles, amplitudes])
        return Trial(*self._climb(point, min(iterations, self.max_iter), held))

    def advance(self, trial: Trial, iterations: int | None = None, frozen: bool = False) -> Trial:
        """With `frozen`, only the amplitudes move."""
        left = max(self.max_iter + 1 - len(trial.history), 0)
        point, history, converged = self._climb(trial.point, min(iterations or left, left), 0, frozen)
        return Trial(point, trial.history + history[1:], converged)

    def jumped(self, trial: Trial) -> Trial:
        """A sweep over the whole range, which finds what lies beyond a dip."""
        component = self.circuit.component
        grid = np.linspace(component.low, component.high, _GRID + component.periodic)
        return self._swept(trial, grid[:-1] + np.pi / _GRID / 2 if component.periodic else grid, np.inf)[0]

    def on_levels(self, trial: Trial, sweeps: int) -> Trial:
        """Round to the levels, if there are any, and move components to better ones."""
        if (levels := self.circuit.component.levels) is None:
            return trial
        point = np.concatenate([self.angles(trial), trial.point[self.circuit.count :]])
        trial = Trial(point, trial.history[:-1] + self._climb(point, 0, 0)[1])
        # A lone component's phase wraps around, so its far levels are near too.
        lone = self.circuit.size == 1 and len(levels) <= _GRID
        for _ in range(sweeps):
            trial, changes = self._swept(
                trial, levels, np.inf if lone else _NEAR_LEVELS * (levels[1] - levels[0])
            )
            if len(self.goal.weights):
                trial = self.advance(trial, frozen=True)
            if not changes:
                break
        return trial

    def _swept(self, trial: Trial, levels: Array, reach: float) -> tuple[Trial, int]:
        if len(trial.history) > self.max_iter:
            return trial._replace(converged=False), 0
        point, value, changes = sweep(self.network, self.goal, trial.point, levels, float(reach))
        return (Trial(point, [*trial.history, value]) if changes else trial), changes

    def _climb(
        self, point: Array, iterations: int, held: int, frozen: bool = False
    ) -> tuple[Array, list[float], bool]:
        component = self.circuit.component
        bounds = (-np.inf, np.inf) if component.periodic else (component.low, component.high)
        low, high = (np.inf, -np.inf) if frozen else bounds
        space, logarithmic = (self.network, self.goal, low, high), self.goal.surrogate is not None
        return ascend_components(space, point, self.circuit.count, self.tol, logarithmic, iterations, held)


def tuner_for(
    hardware: Hardware, H: Array, E: Array, G: Array, weights: Array, tol: float = 0.0, max_iter: int = 0
) -> Tuner:
    """For the WSR of channels at power 1 and noise 1."""
    return tuner_at_ports(hardware, hardware.spread(H), hardware.feed(E), G, weights, tol, max_iter)


def tuner_at_ports(
    hardware: Hardware, H: Array, E: Array, G: Array, weights: Array, tol: float = 0.0, max_iter: int = 0
) -> Tuner:
    return Tuner(hardware.circuit, network_of(hardware, H, E, G), rate_goal(weights), tol, max_iter)
