"""The action that only weighs the users. A short run of the solver does the rest."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._link import implied_weights
from bdris_solvers._numerics import Array

from .._arguments import Arguments, refuse_other_links
from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .features import Summary
from .hops import Hops
from .knowledge import Knowledge
from .layout import layout, length
from .observations import RawChannels


def priorities_for(factors: Array, config: Arguments) -> Array:
    """The entries that multiply the weights in proportion to `factors`; a zero factor gets the lowest."""
    if not (wanted := factors > 0).any():
        return np.zeros(len(factors))
    entries = np.log(np.where(wanted, factors, 1)) / np.log(config.priority_range)
    # Where the range is too short, it is the users at the bottom who are not told apart.
    low, high = entries[wanted].min(), entries[wanted].max()
    return np.where(wanted, np.maximum(entries - max((low + high) / 2, high - 1), -1), -1)


class PriorityActions(Actions):
    name = "priorities"
    observers = (Summary, RawChannels)
    remark = "Actions are priorities: a short run of our solver makes Θ and W, which ms does not count."

    @classmethod
    def refuse(cls, config: Arguments) -> None:
        refuse_other_links(config, "the short run of action_mode='priorities'")

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        super().__init__(builder, aiming)
        self.layout = layout({"priorities": builder.config.num_users, aiming.name: aiming.size})

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        hops = self.aiming.read(actions, self.layout, known)
        factors = self.builder.config.priority_range ** actions[:, self.layout["priorities"]]
        return self.builder.short_run(hops, weights * factors)

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        """The task's own weights, then those for which the powers of `asked` would be the best."""
        actions = np.zeros((len(weights), length(self.layout)))
        yield actions.copy()
        for action, implied in zip(actions, map(implied_weights, asked.channels(hops), asked.W)):
            action[self.layout["priorities"]] = priorities_for(implied, self.builder.config)
        yield actions
