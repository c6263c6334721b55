"""An action mode without its entries for W, for a task in which a part makes W."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._compact import Frame
from bdris_solvers._numerics import Array

from .actions import Actions
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge
from .layout import layout, length

_PRECODER_ENTRIES = ("powers", "prices", "mixing", "W")


class WithoutPrecoder(Actions):
    """The mode gets zeros in those entries, so it still decodes a W, which the part then replaces."""

    sends_its_precoder = False

    def __init__(self, mode: Actions) -> None:
        self.mode = mode
        self.kind = mode.kind
        kept = {name: entries for name, entries in mode.layout.items() if name not in _PRECODER_ENTRIES}
        self.layout = layout({name: entries.stop - entries.start for name, entries in kept.items()})
        self._kept = np.r_[*kept.values()]

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        whole = np.zeros((len(actions), length(self.mode.layout)))
        whole[:, self._kept] = actions
        return self.mode.decode(whole, known, weights, held)

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        for actions in self.mode.candidates(asked, known, hops, weights, held):
            yield actions[:, self._kept]

    def frame(self, known: Knowledge, weights: Array) -> Frame | None:
        return self.mode.frame(known, weights)
