"""The action for a given configuration, and what it loses. Every candidate is decoded and compared."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

from .aiming import Aim
from .knowledge import Knowledge
from .links import Links
from .power import Actions
from .setting import Setting

# The share of the WSR by which an action may miss what was asked.
TOLERANCE = 0.01
_EXACT = 0.001
# Near an optimum, rate moves between users at almost no cost: such a move counts this much.
_WEIGHT_OF_SHIFTS = 0.2


class Encoded(NamedTuple):
    """An action, with the WSR that was asked for and the one that it has, on the same channels."""

    action: Array
    asked_wsr: float
    wsr: float
    missed: float


class Encoder(NamedTuple):
    """For one world in one slot, as a batch of one. `links` are the channels that `aim` leads to."""

    actions: Actions
    known: Knowledge
    held: Setting
    weights: Array
    links: Links
    aim: Aim

    def encode(self, asked: Setting) -> Encoded:
        candidates = self.candidates(asked)
        first = nearest = next(candidates)
        while nearest.missed > _EXACT and (other := next(candidates, None)):
            nearest = min(nearest, other, key=lambda encoded: encoded.missed)
            if (
                first.missed <= TOLERANCE
            ):  # it is continuous in the point, and the later ones are slow to find
                break
        return nearest

    def candidates(self, asked: Setting) -> Iterator[Encoded]:
        for action in self.actions.candidates(asked, self.links, self.weights, self.held):
            yield self._compared(action, asked)

    def _compared(self, action: Array, asked: Setting) -> Encoded:
        for name in self.actions.layout.keys() & {"taps", "probing"}:
            if len(entries := self.aim.entries()):
                action[self.actions.layout[name]] = entries
        action = np.clip(action, -1, 1).astype(np.float32)
        decoded = self.actions.decode(action[None].astype(float), self.known, self.weights[None], self.held)
        wanted, reached = (setting.rates(self.links)[0] for setting in (asked, decoded))
        return Encoded(
            action, self.weights @ wanted, self.weights @ reached, miss(self.weights, wanted, reached)
        )


def miss(weights: Array, wanted: Array, reached: Array) -> float:
    """How far the users' rates are from the `wanted` ones, as a share of the WSR."""
    # A user without weight still counts: the reward may be another than the WSR.
    weights = np.where(weights > 0, weights, weights.mean() or 1.0)
    error = max(abs(weights @ (reached - wanted)), _WEIGHT_OF_SHIFTS * weights @ np.abs(reached - wanted))
    return float(error / max(weights @ wanted, 1e-100))
