"""How the drone moves, and what that costs. Points and moves are complex numbers, x + jy."""

import math
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array, kernel, kernel_or_python

from ..._arguments import height_of
from ..._station import Actions, Aiming, Builder, Choice, Configuration, Knowledge, RawChannels, Summary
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


@kernel_or_python
def propulsion_power_w(speed_mps: float) -> float:
    """In level flight. It is lowest near 10 m/s, and not in a hover."""
    lift = speed_mps**2 / (2 * _INDUCED_SPEED_MPS**2)
    return (
        _BLADE_POWER_W * (1 + 3 * speed_mps**2 / _TIP_SPEED_MPS**2)
        + _INDUCED_POWER_W / math.sqrt(math.sqrt(1 + lift**2) + lift)
        + _DRAG_RATIO * _AIR_KG_PER_M3 * _SOLIDITY * _DISC_AREA_M2 / 2 * speed_mps**3
    )


@kernel
def _fly(grounds: Array, moves: Array, energies: Array, area: Array, stride: float, seconds: float) -> None:
    for b in range(len(grounds)):
        aim = grounds[b] + moves[b] * (stride / max(abs(moves[b]), 1.0))
        reached = complex(min(max(aim.real, area[0]), area[2]), min(max(aim.imag, area[1]), area[3]))
        energies[b] = seconds * propulsion_power_w(abs(reached - grounds[b]) / seconds)
        grounds[b] = reached


def flown(config: FlightArguments, grounds: Array, moves: Array) -> tuple[Array, Array]:
    """Where `moves` lead from the `grounds`, and the joules that each takes.

    A move is a share of the longest one. The drone slides along its area's edge.
    """
    reached, energies = grounds.copy(), np.empty(len(moves))
    _fly(
        reached, moves, energies, np.array(config.flight_area_m), config.drone_stride_m, config.slot_ms / 1000
    )
    return reached, energies


class FlightActions(Actions):
    """The simulator lets the drone move first, so that only the short run is left to do here."""

    name = "flight"
    observers = (Summary, RawChannels)
    remark = "Actions move the drone: a short run of our solver then makes Θ and W, which ms does not count."

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        super().__init__(builder, aiming)
        assert isinstance(builder.config, FlightArguments)
        discrete = builder.config.moves == "discrete"
        self.layout = {"move": slice(0, 1 if discrete else 2)}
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
        self.grounds = np.full(len(self.users), complex(*start[:2]))
        self.user_moves, self._heights = (
            np.zeros_like(self.users),
            np.full((len(self.users), 1), height_of(start)),
        )
        # A solver's configuration is played without an action, and the drone then hovers.
        self.energies = self._of_hovering = flown(config, self.grounds, 0 * self.grounds)[1]

    def known(self) -> Array:
        return np.concatenate([self.grounds[:, None], self.users, self.user_moves], axis=1)

    def act(self, actions: Array) -> None:
        discrete = self.config.moves == "discrete"
        moves = DISCRETE_MOVES[actions[:, 0].astype(int)] if discrete else actions.view(complex).ravel()
        self.grounds, self.energies = flown(self.config, self.grounds, moves)
        self.world.fly_to(self.grounds)

    def first_outcome(self) -> dict[str, Array]:
        return {
            "drone_position_m": np.concatenate([self.grounds[:, None].view(float), self._heights], axis=1)
        }

    def outcome(self, rates: Array) -> dict[str, Array]:
        return self.first_outcome() | {"energy_j": self.energies.copy()}

    def advance(self, rates: Array) -> None:
        users = self._users_now()
        self.users, self.user_moves, self.energies = users, users - self.users, self._of_hovering

    def _users_now(self) -> Array:
        return self.world.positions.view(complex)[..., 0].copy()
