"""The part of an action that chooses how much of the transmit power to use."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Protocol

import numpy as np

from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array

from .knowledge import Knowledge
from .layout import length
from .links import Links
from .setting import Setting

# A W of exactly zero would have no direction for the next step to hold.
LEAST_AMPLITUDE = 1e-8


class Actions(Protocol):
    layout: dict[str, slice]

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Setting) -> Setting:
        """A batch of actions as feasible configurations."""

    def candidates(self, asked: Setting, links: Links, weights: Array, held: Setting) -> Iterator[Array]:
        """Actions that may say one world's `asked`, without an aim; the cheapest to find come first."""


class WithPower:
    """A last entry a sends ((1 + a)/2)² of the ceiling. The others see channels as much weaker."""

    def __init__(self, others: Actions) -> None:
        self.others, size = others, length(others.layout)
        self.layout = others.layout | {"power": slice(size, size + 1)}

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Setting) -> Setting:
        amplitudes = np.maximum((1 + actions[:, -1]) / 2, LEAST_AMPLITUDE)
        setting = self.others.decode(
            actions[:, :-1].copy(), known.scaled(amplitudes), weights, _at_full(held)
        )
        setting.W *= amplitudes[:, None, None]
        return setting

    def candidates(self, asked: Setting, links: Links, weights: Array, held: Setting) -> Iterator[Array]:
        amplitude = max(float(np.linalg.norm(asked.W)), LEAST_AMPLITUDE)
        weaker = Links(amplitude * links.H, links.E, amplitude * links.G)
        for action in self.others.candidates(_at_full(asked), weaker, weights, _at_full(held)):
            yield np.append(action, 2 * amplitude - 1)


def _at_full(setting: Setting) -> Setting:
    return replace(setting, W=np.array([on_power_sphere(W, W) for W in setting.W]))
