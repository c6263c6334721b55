"""What an action mode is. Every finite action decodes to a feasible (Θ, W)."""

from collections.abc import Iterator
from typing import Any, ClassVar

from bdris_solvers._compact import Frame
from bdris_solvers._numerics import Array

from .._arguments import Arguments
from .action_spaces import Continuous
from .aiming import Aiming
from .building import Builder
from .configuration import Configuration
from .hops import Hops
from .knowledge import Knowledge
from .observations import Observer, RawChannels


class Actions:
    """An action mode. The station makes one, and it decodes and encodes a batch of actions.

    Attributes:
        name: the value of `action_mode` that chooses this class.
        observers: the observation modes that tell an agent enough to act, with the default first.
        configures: the action sets Θ and W. If not, it has only parts' entries, and a solver sets them.
        decodes_on_estimates: an action says how to use the known channels, and is not (Θ, W) outright.
        sets_the_power: the mode chooses the power itself, so it needs no entry for that.
        sends_its_precoder: the decoded W goes on the air. It does not where a part makes its own.
        splits_for_a_team: each surface can choose its own entries, from its own channels.
        remark: what a table of scores must say about the mode.
    """

    name: ClassVar[str]
    observers: ClassVar[tuple[type[Observer], ...]] = (RawChannels,)
    configures = True
    decodes_on_estimates = True
    sets_the_power = False
    sends_its_precoder = True
    splits_for_a_team = False
    remark = ""

    layout: dict[str, slice]
    kind = Continuous()

    def __init__(self, builder: Builder, aiming: Aiming) -> None:
        self.builder = builder
        self.aiming = aiming

    @classmethod
    def refuse(cls, config: Arguments) -> None:
        """Raise an error if the mode cannot serve the task. It is called when the arguments are checked."""

    @classmethod
    def whole_numbers_in(cls, config: Any) -> str:
        """The argument that makes the action whole numbers, as it is spelt; empty for real numbers."""
        return ""

    def decode(self, actions: Array, known: Knowledge, weights: Array, held: Configuration) -> Configuration:
        """A batch of actions as feasible configurations."""
        raise NotImplementedError

    def candidates(
        self, asked: Configuration, known: Knowledge, hops: Hops, weights: Array, held: Configuration
    ) -> Iterator[Array]:
        """Batches of actions that may say `asked` on `hops`, without an aim; the cheapest come first."""
        raise NotImplementedError

    def frame(self, known: Knowledge, weights: Array) -> Frame | None:
        """The frame that the entries are in. None if they refer to the users and antennas as they are."""
        return None
