"""The action that only weighs the users. A short run of the solver does the rest."""

from collections.abc import Iterator

import numpy as np

from bdris_solvers._link import implied_weights
from bdris_solvers._numerics import Array

from .._arguments import Config
from .aiming import aim_sizes, aimed_links
from .building import Builder
from .knowledge import Knowledge
from .layout import layout, length
from .links import Links
from .setting import Setting


def priorities_for(factors: Array, config: Config) -> Array:
    """The entries that multiply the weights in proportion to `factors`; a zero factor gets the lowest."""
    if not (wanted := factors > 0).any():
        return np.zeros(len(factors))
    entries = np.log(np.where(wanted, factors, 1)) / np.log(config.priority_range)
    # Where the range is too short, it is the users at the bottom who are not told apart.
    low, high = entries[wanted].min(), entries[wanted].max()
    return np.where(wanted, np.maximum(entries - max((low + high) / 2, high - 1), -1), -1)


class PriorityActions:
    def __init__(self, builder: Builder) -> None:
        self.builder, config = builder, builder.config
        self.layout = layout({"priorities": config.num_users} | aim_sizes(config))

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Setting) -> Setting:
        links = aimed_links(actions, self.layout, known)
        factors = self.builder.config.priority_range ** actions[:, self.layout["priorities"]]
        return self.builder.short_run(links, weights * factors)

    def candidates(self, asked: Setting, links: Links, weights: Array, held: Setting) -> Iterator[Array]:
        """The task's own weights, then those for which the powers of `asked` would be the best."""
        yield np.zeros(length(self.layout))
        weights = implied_weights(asked.channels(links)[0], asked.W[0])
        action = np.zeros(length(self.layout))
        action[self.layout["priorities"]] = priorities_for(weights, self.builder.config)
        yield action
