"""The entry of an action that chooses how much of the transmit power to use."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bdris_solvers._compact import Frame
from bdris_solvers._link import on_power_sphere
from bdris_solvers._numerics import Array

from .actions import Actions
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge
from .layout import length

# A W of exactly zero would have no direction for the next step to hold.
LEAST_AMPLITUDE = 1e-8


class WithPower(Actions):
    """A last entry a sends ((1 + a)/2)² of the ceiling. The mode sees channels that much weaker."""

    def __init__(self, others: Actions) -> None:
        self.others, size = others, length(others.layout)
        self.layout = others.layout | {"power": slice(size, size + 1)}

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        amplitudes = np.maximum((1 + actions[:, -1]) / 2, LEAST_AMPLITUDE)
        configuration = self.others.decode(
            actions[:, :-1].copy(), known.scaled(amplitudes), weights, _at_full(held)
        )
        configuration.W *= amplitudes[:, None, None]
        return configuration

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        amplitudes = np.maximum(np.linalg.norm(asked.W, axis=(1, 2), keepdims=True), LEAST_AMPLITUDE)
        weaker = Hops(amplitudes * hops.H, hops.E, amplitudes * hops.G)
        for actions in self.others.candidates(_at_full(asked), known, weaker, weights, _at_full(held)):
            yield np.hstack([actions, 2 * amplitudes[:, 0] - 1])

    def frame(self, known: Knowledge, weights: Array) -> Frame | None:
        return self.others.frame(known, weights)


def _at_full(configuration: Configuration) -> Configuration:
    return replace(configuration, W=np.array([on_power_sphere(W, W) for W in configuration.W]))
