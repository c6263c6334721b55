"""The simple rules for the drone. A move is x + jy, as a share of the longest one."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array

from ..rules import Parameter
from .drone import DISCRETE_MOVES, flown
from .outlook import Outlook
from .rate_map import RateMap

# docs/worlds.md has the command that tuned them.
FOLLOW_PARAMETERS = {
    "station_weight": Parameter(1.57, (0, 1e6), (0, 4)),
    "lead_m": Parameter(5.52, (0, 1e6), (0, 25)),
}
_CONTINUOUS_MOVES = np.append(0, np.outer([0.25, 0.5, 0.75, 1], np.exp(2j * np.pi * np.arange(32) / 32)))


def choices(outlook: Outlook) -> tuple[Array, Array]:
    """The moves that a rule compares, with the hover first, and where they lead."""
    moves = DISCRETE_MOVES if outlook.config.moves == "discrete" else _CONTINUOUS_MOVES
    return moves, flown(outlook.config, np.full(len(moves), outlook.drone), moves)[0]


def action_for(outlook: Outlook, move: complex) -> Array:
    if outlook.config.moves == "discrete":
        return np.abs(DISCRETE_MOVES - move).argmin()
    return np.array([move.real, move.imag], np.float32)


def next_rates(outlook: Outlook, grounds: Array, efficiency: float = 1.0) -> Array:
    """What the map promises at each of the `grounds` in the next slot."""
    [[users]] = outlook.futures([1], 1)
    return RateMap(outlook.config, grounds).rates(users, outlook.weights, efficiency)


def hover(outlook: Outlook, parameters: Mapping[str, Any]) -> Array:
    return action_for(outlook, 0j)


def centroid(outlook: Outlook, parameters: Mapping[str, Any]) -> Array:
    return _towards(outlook, outlook.positions.users.mean())


def follow(outlook: Outlook, parameters: Mapping[str, Any]) -> Array:
    """Stay with one user, who is near both the drone and the base station, and has a high weight."""
    users, station = outlook.positions.users, complex(*outlook.config.bs_position_m[:2])
    detours = np.abs(users - outlook.drone) + parameters["station_weight"] * np.abs(users - station)
    user = users[(outlook.weights / (detours + 1)).argmax()]
    return _towards(outlook, user + parameters["lead_m"] * np.exp(1j * np.angle(station - user)))


def _towards(outlook: Outlook, target: complex) -> Array:
    move = (target - outlook.drone) / outlook.config.drone_stride_m
    return action_for(outlook, move / max(abs(move), 1))


def greedy(outlook: Outlook, parameters: Mapping[str, Any]) -> Array:
    moves, reached = choices(outlook)
    return action_for(outlook, moves[next_rates(outlook, reached).argmax()])
