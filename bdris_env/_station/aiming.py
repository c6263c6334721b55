"""Entries of an action that move the channels for which a configuration is made."""

from collections.abc import Mapping

from bdris_solvers._numerics import Array

from .hops import Hops
from .knowledge import Knowledge


class Aiming:
    """This one has no entries. A part of a task may bring another, such as taps that predict the channels.

    An *aim* is what the entries say, in the unit that is natural to them. `moves_only_theta` leaves the
    entries out of an action that sets Θ outright. All methods take batches.
    """

    name, size, moves_only_theta = "", 0, False

    def from_entries(self, entries: Array) -> Array:
        return entries

    def to_entries(self, aims: Array) -> Array:
        return aims

    def moved(self, known: Knowledge, aims: Array) -> Hops:
        return known.newest()

    def hops(self, known: Knowledge, aims: Array | None) -> Hops:
        return known.newest() if aims is None else self.moved(known, aims)

    def read(self, actions: Array, layout: Mapping[str, slice], known: Knowledge) -> Hops:
        if self.name not in layout:
            return known.newest()
        return self.moved(known, self.from_entries(actions[:, layout[self.name]]))

    def write(self, actions: Array, layout: Mapping[str, slice], aims: Array | None) -> None:
        if aims is not None and self.name in layout:
            actions[:, layout[self.name]] = self.to_entries(aims)
