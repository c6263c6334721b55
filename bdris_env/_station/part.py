"""What the base station needs from a part of a task. `TaskPart` adds what the rest of the package needs."""

from bdris_solvers._numerics import Array

from .actions import Actions
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .knowledge import Demand, Knowledge
from .links import Links, Scales


class StationPart:
    """`aiming` has its entries in the action, and `estimates_kept` is the length of the channels' history."""

    aiming: Aiming | None = None
    estimates_kept = 1

    def own_actions(self, builder: Builder) -> Actions | None:
        """The action mode, if it is the part's own."""
        return None

    def observation_sizes(self) -> dict[str, int]:
        """The number of reals under each name."""
        return {}

    def raw_observation_sizes(self) -> dict[str, int]:
        """Further entries, for observation_mode="channels"."""
        return {}

    def observed(self, known: Knowledge, demand: Demand, scales: Scales) -> dict[str, Array]:
        """A batch of values of order one for each of those names."""
        return {}

    def as_sent(self, configuration: Configuration, known: Knowledge, links: Links) -> Configuration:
        """What the base station would send for a decoded action, if the channels turned out to be `links`."""
        return configuration
