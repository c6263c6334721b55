"""What the base station needs from a part of a task. `TaskPart` adds what the rest of the package needs."""

from bdris_solvers._numerics import Array

from .aiming import Aiming
from .configuration import Configuration
from .knowledge import Demand, Knowledge
from .links import Links, Scales


class StationPart:
    """The hooks through which a part takes part in the observation and the action.

    Attributes:
        aiming: its entries in the action, which have a row for each user.
        estimates_kept: the length of the channels' history.
        user_entries: the names of its entries in the observation that are shaped (batch, K, ...). A mode that
            sorts the users sorts these too.
    """

    aiming: Aiming | None = None
    estimates_kept = 1
    user_entries: tuple[str, ...] = ()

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
