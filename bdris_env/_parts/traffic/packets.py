"""Traffic in the step: packets arrive, wait in queues, and are delivered or lost."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array

from ..._step import Slot
from ..._world import uniform
from ..state import BuiltInPart
from .arguments import TrafficArguments
from .queues import Backlog, arrivals_from, backlog_of, send

# One slot's counts for each user. `delays[..., i]` were delivered in i + 1 slots.
COUNTS = ("arrived", "delivered", "lost", "queued", "delays")


class Packets(BuiltInPart):
    """The `queues` include the packets that arrived at the start of this slot."""

    def __init__(self, config: TrafficArguments) -> None:
        self.config = config
        # Work and rate are in units of one new packet; the others, of half a packet and half a deadline.
        self._to_unit = np.reshape([1, config.deadline_slots, 2, 2 / config.deadline_slots], (4, 1, 1))

    def reset(self, rngs: Sequence[Generator]) -> None:
        self.rngs = [rng.spawn(1)[0] for rng in rngs]
        self._let_packets_join(np.zeros((len(rngs), self.config.num_users, self.config.deadline_slots)))

    def first_info(self) -> dict[str, Array]:
        return self._served(0 * self.queues, 0 * self.queues[..., 0])[1]

    def known(self) -> Array:
        return self.queues

    def reweighed(self, weights: Array) -> Array:
        """A user with nothing to send has no weight."""
        self._own_weights = weights
        return weights * self.queues.any(axis=2)

    def observe(self, known: Slot) -> dict[str, Array]:
        backlog = backlog_of(self.queues) * self._to_unit
        return dict(zip(Backlog._fields, 2 * np.log2((1 + backlog) / 2) * (backlog > 0)), queues=self.queues)

    def reward(self, slot: Slot) -> Array:
        """Deliveries alone have the same best policy, but each arrival would add noise to their return."""
        counts = self._served(self.queues, slot.rates)[1]
        expected = (self._own_weights * self.config.arrival_rate).sum(axis=1)
        return np.vecdot(self._own_weights, counts["delivered"] - counts["lost"]) / (expected + 1e-300)

    def advance(self, slot: Slot) -> dict[str, Array]:
        left, counts = self._served(self.queues, slot.rates)
        self._let_packets_join(left)
        return counts

    def _served(self, queues: Array, rates: Array) -> tuple[Array, dict[str, Array]]:
        """What a slot at `rates` leaves of the `queues`, and its counts."""
        left, counts, delays = send(queues, rates / self.config.packet_size)
        return left, dict(zip(COUNTS, (*counts, delays)))

    def _let_packets_join(self, left: Array) -> None:
        self.queues = left
        self.queues[..., -1] = arrivals_from(self.config, uniform(self.rngs, (2, self.config.num_users)))
