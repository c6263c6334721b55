"""The rule `planner`: dynamic programming over a grid of the drone's places, made anew in each slot."""

import math
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import scipy

from bdris_solvers._numerics import Array, kernel

from ..rules import Parameter
from .arguments import FlightArguments
from .outlook import Outlook
from .rate_map import RateMap
from .steering import action_for, choices, next_rates

# docs/worlds.md has the command that tuned them.
PLANNER_PARAMETERS = {
    "discount": Parameter(0.98, (0, 1), (0.93, 1)),
    "efficiency": Parameter(0.49, (1e-6, 100), (0.3, 1.5)),
    "horizon": Parameter(60, (1, 1000)),
    "scenarios": Parameter(6, (1, 600)),
    "cells": Parameter(75, (2, 300)),
}
# A stage lasts until the drone can pass this many cells, so that it may fly in nearly any direction.
_CELLS_A_MOVE = 3
# Users are slow, so the rates are worked out only for every third stage.
_STAGES_A_MAP = 3
_KEPT_BYTES = 2**26


@kernel
def _best_within(values: Array, reach: float, best: Array) -> None:
    """Each cell gets the highest of the `values` within `reach` cells."""
    (rows, columns), most = values.shape, int(reach)
    for i in range(rows):
        for j in range(columns):
            best[i, j] = values[i, j]
        for other in range(max(i - most, 0), min(i + most + 1, rows)):
            wide = int(math.sqrt(reach**2 - (other - i) ** 2))
            for shift in range(-wide, wide + 1):
                for j in range(max(-shift, 0), min(columns - shift, columns)):
                    best[i, j] = max(best[i, j], values[other, j + shift])


class _Grid(RateMap):
    """The flight area in square cells. It keeps the gains to the places where users were expected."""

    def __init__(self, config: FlightArguments, cells: int) -> None:
        left, bottom, right, top = config.flight_area_m
        self.corner, self.spacing = complex(left, bottom), max(right - left, top - bottom) / cells
        x, y = (
            self.spacing * np.arange(int(side / self.spacing + 1e-9) + 1)
            for side in (right - left, top - bottom)
        )
        self.shape = len(x), len(y)
        super().__init__(config, (self.corner + np.add.outer(x, 1j * y)).ravel())
        self._kept = lru_cache(maxsize=_KEPT_BYTES // (4 * len(self.grounds)))(self._traced)

    def _traced(self, user: complex) -> Array:
        return super().gains_to(user).astype(np.float32)

    def gains_to(self, user: complex) -> Array:
        step = self.spacing / 2
        return self._kept(complex(round(user.real / step), round(user.imag / step)) * step)

    def at(self, values: Array, grounds: Array) -> Array:
        places = (grounds - self.corner) / self.spacing
        return scipy.ndimage.map_coordinates(values, [places.real, places.imag], order=1, mode="nearest")


_grid_for = lru_cache(maxsize=1)(_Grid)


def _later_values(outlook: Outlook, grid: _Grid, parameters: Mapping[str, Any]) -> Array:
    """The discounted WSR that can be earned after the next slot, from each cell."""
    cells_a_slot = outlook.config.drone_stride_m / grid.spacing
    slots = math.ceil(_CELLS_A_MOVE / cells_a_slot - 1e-9)  # in a stage
    # A slow drone's stages are long, and the last may outlast the episode.
    stages = min(parameters["horizon"] - 1, math.ceil((outlook.slots_left - 1) / slots))
    middles = [1 + slots * (first + 2) for first in range(0, stages, _STAGES_A_MAP)]
    maps = [
        sum(
            count * grid.rates(users, outlook.weights, parameters["efficiency"])
            for users, count in each.items()
        )
        * (slots / parameters["scenarios"])
        for each in outlook.futures(middles, parameters["scenarios"])
    ]
    values, reach = np.zeros(grid.shape), min(slots * cells_a_slot + 1e-9, math.hypot(*grid.shape))
    passes = max(int(reach / _CELLS_A_MOVE), 1)
    for stage in reversed(range(stages)):
        values = parameters["discount"] * (np.reshape(maps[stage // _STAGES_A_MAP], grid.shape) + values)
        for _ in range(passes):
            _best_within(values, reach / passes, best := np.empty(grid.shape))
            values = best
    return values


def planner(outlook: Outlook, parameters: Mapping[str, Any]) -> Array:
    grid, (moves, reached) = _grid_for(outlook.config, parameters["cells"]), choices(outlook)
    values = next_rates(outlook, reached, parameters["efficiency"])
    values += grid.at(_later_values(outlook, grid, parameters), reached)
    return action_for(outlook, moves[values.argmax()])
