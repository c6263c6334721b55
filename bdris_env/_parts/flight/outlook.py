"""What a rule that steers the drone decides from, and where it expects the users to go."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import count
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

from ..._geometry import Streets
from .arguments import FlightArguments
from .drone import Positions


class Outlook(NamedTuple):
    """One world's present slot."""

    config: FlightArguments
    positions: Positions
    weights: Array
    slots_left: int

    @property
    def drone(self) -> complex:
        return complex(self.positions.drone[0])

    def futures(self, slots: Sequence[int], scenarios: int) -> list[Counter[tuple[complex, ...]]]:
        """For each of the rising `slots` from now, the users' places, and how many scenarios have them.

        On streets the scenarios take the ways at a crossing in turn. Elsewhere users go straight on.
        """
        walks = [
            list(zip(*(self._walk(user, slots, scenario) for user in range(len(self.weights)))))
            for scenario in range(scenarios)
        ]
        return list(map(Counter, zip(*walks)))

    def _walk(self, user: int, slots: Sequence[int], scenario: int) -> Iterator[complex]:
        point, move = complex(self.positions.users[user]), complex(self.positions.moves[user])
        if self.config.mobility != "streets" or not move:
            yield from (point + slot * move for slot in slots)
            return
        streets, stride = Streets(self.config), abs(move.real) + abs(move.imag)
        heading, choose = streets.heading_after(point, move), _in_turn(scenario, user)
        for slots_on in np.diff(slots, prepend=0).tolist():
            point, heading = streets.walked(point, heading, slots_on * stride, choose)
            yield point


def _in_turn(scenario: int, user: int) -> Callable[[Sequence[complex]], complex]:
    """Any six scenarios in a row take each of two or three ways equally often, and users differ in when."""
    crossings = count()
    return lambda ways: ways[(scenario + (user + next(crossings)) * (1 + scenario // 6)) % len(ways)]
