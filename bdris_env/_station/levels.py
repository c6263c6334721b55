"""The action that picks a level for each component. A solver then makes the precoder."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._numerics import Array

from .._arguments import Arguments
from .action_spaces import Levels
from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge
from .layout import layout
from .precoders import PrecoderSolver


class LevelActions(Actions):
    name = "levels"
    sets_the_power = True
    remark = "Actions are the components' levels: our solver makes W, which ms does not count."

    @classmethod
    def refuse(cls, config: Arguments) -> None:
        if config.bits is None:
            raise ValueError(
                "action_mode='levels' needs bits, such as bits=2: other components have no levels"
            )

    @classmethod
    def whole_numbers_in(cls, config: Arguments) -> str:
        return "action_mode='levels'"

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        super().__init__(builder, aiming)
        self.circuit = builder.hardware.circuit
        assert self.circuit.component.levels is not None
        self.levels = self.circuit.component.levels
        self.layout = layout({"levels": self.circuit.count})
        self.kind = Levels(len(self.levels))
        self._solver = PrecoderSolver(builder)

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        theta = self.circuit.theta(self.levels[actions.astype(int)])
        configuration = self.builder.configuration(theta, np.empty(0), known.E)
        configuration.W = self._solver.precoders(configuration.channels(known.newest()), known, weights)
        return configuration

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        yield (self.circuit.angles_of(asked.theta) - self.levels[0]) / (self.levels[1] - self.levels[0])
