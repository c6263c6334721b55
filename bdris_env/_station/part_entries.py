"""The parts' own entries, which follow those of the action mode."""

from collections.abc import Iterator, Sequence

import numpy as np

from bdris_solvers._compact import Frame
from bdris_solvers._numerics import Array

from .action_spaces import Levels
from .actions import Actions
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge
from .layout import length
from .part import StationPart


class WithPartEntries(Actions):
    """The mode never sees the parts' entries, and its encoded actions have zeros in them."""

    def __init__(self, mode: Actions, parts: Sequence[StationPart], mode_name: str) -> None:
        self.mode = mode
        self.kind = mode.kind
        self.sends_its_precoder = mode.sends_its_precoder
        self.layout = dict(mode.layout)
        self._of_the_mode = length(mode.layout)
        for part in parts:
            for name, size in part.action_sizes().items():
                if size:
                    self._add(name, size, mode_name)

    def _add(self, name: str, size: int, mode_name: str) -> None:
        start = length(self.layout)
        if isinstance(self.kind, Levels) and start:
            raise ValueError(
                f"the entries of {name} are real numbers, and the action {mode_name!r} holds whole numbers "
                "here: choose a continuous action"
            )
        if name in self.layout:
            raise ValueError(f"the action already has entries called {name}: rename that part")
        self.layout[name] = slice(start, start + size)

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        return self.mode.decode(actions[:, : self._of_the_mode].copy(), known, weights, held)

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        zeros = np.zeros((len(weights), length(self.layout) - self._of_the_mode))
        for actions in self.mode.candidates(asked, known, hops, weights, held):
            yield np.hstack([actions, zeros])

    def frame(self, known: Knowledge, weights: Array) -> Frame | None:
        return self.mode.frame(known, weights)
