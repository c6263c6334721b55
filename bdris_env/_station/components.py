"""The action that sets the components themselves."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._compact import precoder_forms
from bdris_solvers._numerics import Array

from .aiming import aim_sizes, aimed_links
from .building import Builder
from .knowledge import Knowledge
from .layout import layout, length
from .links import Links
from .setting import Setting
from .shares import shares_in, write_shares


class ComponentActions:
    """Each component from its lowest to its highest value; then p and λ for the channel that they make."""

    def __init__(self, builder: Builder) -> None:
        self.builder, self.circuit, K = builder, builder.hardware.circuit, builder.config.num_users
        # Probing would only move Θ, which this action sets outright.
        taps = aim_sizes(builder.config)["taps"]
        self.layout = layout({"components": self.circuit.count, "powers": K, "prices": K, "taps": taps})

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Setting) -> Setting:
        theta = self.circuit.theta(self.circuit.component.from_dial(actions[:, self.layout["components"]]))
        links = aimed_links(actions, self.layout, known)
        return self.builder.with_beams(theta, links, *shares_in(actions, self.layout))

    def candidates(self, asked: Setting, links: Links, weights: Array, held: Setting) -> Iterator[Array]:
        dial = self.circuit.component.to_dial(self.circuit.angles_of(asked.theta[0]))
        weights = self.builder.form_weights(asked, links, weights)
        for powers, prices in precoder_forms(asked.channels(links)[0], asked.W[0], weights):
            action = np.zeros(length(self.layout))
            action[self.layout["components"]] = dial
            write_shares(action, self.layout, powers, prices)
            yield action
