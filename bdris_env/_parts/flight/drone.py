"""How the drone moves, and what that costs. Points and moves are complex numbers, x + jy."""

from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

from ..._arguments import height_of
from ..._station import Actions, Builder, Choice, Configuration, Knowledge
from ..._world import World
from ..part import PartState
from .arguments import FlightArguments

# Hover, and then east, north-east and so on, as shares of the longest move.
DISCRETE_MOVES = np.append(0, np.exp(2j * np.pi * np.arange(8) / 8).round(15))

# A rotary-wing drone of 20 N, from Y. Zeng, J. Xu and R. Zhang, "Energy Minimization for Wireless
# Communication With Rotary-Wing UAV", 2019.
_BLADE_POWER_W, _INDUCED_POWER_W = 79.86, 88.63
_TIP_SPEED_MPS, _INDUCED_SPEED_MPS = 120.0, 4.03
_DRAG_RATIO, _AIR_KG_PER_M3, _SOLIDITY, _DISC_AREA_M2 = 0.6, 1.225, 0.05, 0.503


def propulsion_power_w(speeds_mps: Array) -> Array:
    """In level flight. It is lowest near 10 m/s, and not in a hover."""
    squares = speeds_mps**2
    lift = squares / (2 * _INDUCED_SPEED_MPS**2)
    return (
        _BLADE_POWER_W * (1 + 3 * squares / _TIP_SPEED_MPS**2)
        + _INDUCED_POWER_W / np.sqrt(np.hypot(1, lift) + lift)
        + _DRAG_RATIO * _AIR_KG_PER_M3 * _SOLIDITY * _DISC_AREA_M2 / 2 * squares * speeds_mps
    )


def destinations(config: FlightArguments, grounds: Array | complex, moves: Array) -> Array:
    """Where `moves` lead, which are shares of the longest move. The drone slides along its area's edge."""
    left, bottom, right, top = config.flight_area_m
    points = grounds + config.drone_stride_m * moves / np.maximum(np.abs(moves), 1)
    return np.minimum(np.maximum(points.real, left), right) + 1j * np.minimum(
        np.maximum(points.imag, bottom), top
    )


class FlightActions(Actions):
    """The simulator lets the drone move first, so that only the short run is left to do here."""

    def __init__(self, builder: Builder, discrete: bool) -> None:
        self.builder, self.layout = builder, {"move": slice(0, 1 if discrete else 2)}
        if discrete:
            self.kind = Choice(len(DISCRETE_MOVES))

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        return self.builder.short_run(known.newest(), weights)


class Positions(NamedTuple):
    """What the base station knows: the `drone` (..., 1), the `users` (..., K) and their last `moves`."""

    drone: Array
    users: Array
    moves: Array

    @classmethod
    def of(cls, state: Array) -> "Positions":
        K = state.shape[-1] // 2
        return cls(state[..., :1], state[..., 1 : 1 + K], state[..., 1 + K :])


class Drones(PartState):
    def __init__(self, config: FlightArguments, world: World) -> None:
        self.config, self.world, [start] = config, world, config.surface_positions
        self.users = self._users_now()
        self.grounds, self.height = np.full(len(self.users), complex(*start[:2])), height_of(start)
        self.user_moves, self.flown = np.zeros_like(self.users), np.zeros(len(self.users))

    def known(self) -> Array:
        return np.concatenate([self.grounds[:, None], self.users, self.user_moves], axis=1)

    def act(self, actions: Array) -> None:
        discrete = self.config.moves == "discrete"
        moves = DISCRETE_MOVES[actions[:, 0].astype(int)] if discrete else actions.view(complex)[:, 0]
        reached = destinations(self.config, self.grounds, moves)
        self.grounds, self.flown = reached, np.abs(reached - self.grounds)
        self.world.fly_to(reached)

    def first_outcome(self) -> dict[str, Array]:
        positions = np.empty((len(self.grounds), 3))
        positions[:, 0], positions[:, 1], positions[:, 2] = self.grounds.real, self.grounds.imag, self.height
        return {"drone_position_m": positions}

    def outcome(self, rates: Array) -> dict[str, Array]:
        seconds = self.config.slot_ms / 1000
        return self.first_outcome() | {"energy_j": seconds * propulsion_power_w(self.flown / seconds)}

    def advance(self, rates: Array) -> None:
        users = self._users_now()
        self.users, self.user_moves, self.flown = users, users - self.users, np.zeros(len(users))

    def _users_now(self) -> Array:
        return self.world.positions.view(complex)[..., 0].copy()
