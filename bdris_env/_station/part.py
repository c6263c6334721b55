"""What the base station needs from a part of a task. `TaskPart` adds what the rest of the package needs."""

from collections.abc import Mapping

from bdris_solvers._numerics import Array

from .aiming import Aiming
from .configuration import Configuration
from .hops import Hops, Scales
from .knowledge import Knowledge


class StationPart:
    """The hooks through which a part takes part in the observation and the action.

    Attributes:
        aiming: entries that the action mode reads while it decodes. They have a row for each user.
        estimates_kept: the length of the channels' history.
        user_entries: the names of its entries in the observation that are shaped (batch, K, ...). A mode that
            sorts the users sorts these too.
        may_number_the_users: other entries may have a row for each user, so such a mode shows its order.
        sets_precoder: its `send` makes W, so the action mode must have no entries for that.
        is_the_users: the names of its entries must not be ours.
    """

    name: str
    aiming: Aiming | None = None
    estimates_kept = 1
    user_entries: tuple[str, ...] = ()
    may_number_the_users = False
    sets_precoder = False
    is_the_users = False

    def action_sizes(self) -> dict[str, int]:
        """The number of its entries at the end of the action, under their name."""
        return {}

    def observation_sizes(self) -> dict[str, int]:
        """The number of reals under each name."""
        return {}

    def raw_observation_sizes(self) -> dict[str, int]:
        """Further entries, for observation_mode="channels"."""
        return {}

    def observed(self, known: Knowledge, scales: Scales) -> dict[str, Array]:
        """Those of its entries that come from the estimator. `Part.observe` gives the others."""
        return {}

    def belief(self, known: Knowledge) -> tuple[Hops, Hops] | None:
        """The likeliest present channels, and each entry's deviation. None if it adds no doubt to them."""
        return None

    def entries_of_a_design(self, theta: Array, W: Array, hops: Hops) -> dict[str, Array]:
        """Its entries of the action that go with a solver's whole Θ and W for `hops`, if zeros would not."""
        return {}

    def as_sent(
        self, configuration: Configuration, known: Knowledge, hops: Hops, entries: Mapping[str, Array]
    ) -> Configuration:
        """What the base station would send for a decoded action, if the channels turned out to be `hops`."""
        return configuration
