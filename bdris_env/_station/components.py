"""The action that sets the components themselves."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._compact import precoder_forms
from bdris_solvers._numerics import Array

from .._arguments import Arguments
from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge
from .layout import layout, length
from .shares import shares_in, write_shares


class ComponentActions(Actions):
    """Each component from its lowest to its highest value; then p and λ for the channel that they make."""

    name = "components"
    splits_for_a_team = True

    @classmethod
    def refuse(cls, config: Arguments) -> None:
        if not config.reciprocal:
            raise ValueError("action_mode='components' needs a reciprocal surface: no other has components")

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        aiming = Aiming() if aiming.moves_only_theta else aiming
        super().__init__(builder, aiming)
        self.circuit = builder.hardware.circuit
        self.layout = layout(
            {"components": self.circuit.count, **self._precoder_sizes(), aiming.name: aiming.size}
        )

    def _precoder_sizes(self) -> dict[str, int]:
        return dict.fromkeys(("powers", "prices"), self.builder.config.num_users)

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        theta = self.circuit.theta(self.circuit.component.from_dial(actions[:, self.layout["components"]]))
        return self._with_precoder(theta, actions, known, self.aiming.read(actions, self.layout, known))

    def _with_precoder(self, theta: Array, actions: Array, known: Knowledge, hops: Hops) -> Configuration:
        return self.builder.with_beams(theta, hops, *shares_in(actions, self.layout))

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        dialled, weights = self._dialled(asked), self.builder.form_weights(asked, hops, weights)
        for one_each in zip(*map(precoder_forms, asked.channels(hops), asked.W, weights)):
            actions = dialled.copy()
            write_shares(actions, self.layout, *map(np.array, zip(*one_each)))
            yield actions

    def _dialled(self, asked: Configuration) -> Array:
        actions = np.zeros((len(asked.W), length(self.layout)))
        actions[:, self.layout["components"]] = self.circuit.component.to_dial(
            self.circuit.angles_of(asked.theta)
        )
        return actions
