"""How the drone moves, and what that costs. Points and moves are complex numbers, x + jy."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array, kernel, kernel_or_python

from ..._arguments import height_of
from ..._station import Actions, Aiming, Builder, Choice, Configuration, Knowledge, RawChannels, Summary
from ..._step import Slot
from ..state import BuiltInPart
from .arguments import FlightArguments

# Offsets are observed as asinh(this · offset / half the area's side): metres matter only near a user.
OFFSET_SCALE = 4.0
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
    """A mode with no entries of its own. The drone moves first, and a short run then sets Θ and W."""

    name = "flight"
    configures = False
    observers = (Summary, RawChannels)
    remark = "Actions move the drone: a short run of our solver then makes Θ and W, which ms does not count."

    @classmethod
    def whole_numbers_in(cls, config: FlightArguments) -> str:
        return "moves='discrete'" if config.moves == "discrete" else ""

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        super().__init__(builder, aiming)
        assert isinstance(builder.config, FlightArguments)
        self.layout = {}
        if builder.config.moves == "discrete":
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


class Drone(BuiltInPart):
    """The drone in the step. A solver's configuration is played without a move, and the drone then hovers."""

    entry_name = "move"

    def __init__(self, config: FlightArguments) -> None:
        self.config = config
        self.moves_first = not config.drone
        left, bottom, right, top = config.flight_area_m
        self._middle = complex(left + right, bottom + top) / 2
        self._reach = max(right - left, top - bottom) / 2
        self._user_stride = config.speed_mps[1] * config.slot_ms / 1000 or 1.0

    def reset(self, rngs: Sequence[Generator]) -> None:
        [start] = self.config.surface_positions
        self.grounds = np.full(len(rngs), complex(*start[:2]))
        self._heights = np.full((len(rngs), 1), height_of(start))
        self._of_hovering = flown(self.config, self.grounds, 0 * self.grounds)[1]
        self._energies = self._of_hovering
        self._users: Array | None = None

    def first_info(self) -> dict[str, Array]:
        return {"drone_position_m": self._position_m(), "energy_j": np.zeros(len(self.grounds))}

    def enter(self, positions: Array) -> None:
        users = positions.view(complex)[:, : self.config.num_users, 0].copy()
        moves = np.zeros_like(users) if self._users is None else users - self._users
        self._users = users
        self._known = np.concatenate([self.grounds[:, None], users, moves], axis=1)

    def known(self) -> Array:
        return self._known

    def observe(self, known: Slot) -> dict[str, Array]:
        drone, users, moves = Positions.of(self._known)
        return {
            "drone_position": (drone - self._middle) / self._reach,
            "user_offsets": np.arcsinh((users - drone).view(float) * (OFFSET_SCALE / self._reach)),
            "user_moves": moves / self._user_stride,
        }

    def move(self, entries: Array) -> None:
        if self.config.moves == "discrete":
            moves = DISCRETE_MOVES[entries[:, 0].astype(int)]
        else:
            moves = entries[:, 0] + 1j * entries[:, 1]
        self.grounds, self._energies = flown(self.config, self.grounds, moves)

    def advance(self, slot: Slot) -> dict[str, Array]:
        """`info` has the place at which the slot was played, and the energy of its move."""
        played_at = self._position_m()
        if not self.moves_first:
            self.move(slot.action)
        energies = self._energies.copy()
        self._energies = self._of_hovering
        return {"drone_position_m": played_at, "energy_j": energies}

    def surface_grounds(self) -> Array:
        return self.grounds

    def _position_m(self) -> Array:
        return np.concatenate([self.grounds[:, None].view(float), self._heights], axis=1)
