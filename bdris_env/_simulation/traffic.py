"""Packets that arrive, wait, and are delivered or expire."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array

from .._arguments import Config
from .._station import send
from .._world import draw_arrivals


class Packets(NamedTuple):
    """One slot's counts for each user, which `info` shows. `delays[..., i]` were delivered in i + 1 slots."""

    arrived: Array
    delivered: Array
    lost: Array
    queued: Array
    delays: Array

    @classmethod
    def none(cls, config: Config, batch: int) -> "Packets":
        shape = (batch, config.num_users)
        return cls._make([*np.zeros((4, *shape), int), np.zeros((*shape, config.deadline_slots), int)])


class Traffic:
    """`queues` include the packets that arrived at the start of this slot."""

    def __init__(self, config: Config, rngs: Sequence[Generator]) -> None:
        self.config, self.rngs = config, rngs
        self.advance(np.zeros((len(rngs), config.num_users, config.deadline_slots)))

    def send(self, rates: Array) -> tuple[Packets, Array]:
        """What a slot at these rates does, and the queues that it leaves. Nothing changes until `advance`."""
        left, counts, delays = send(self.queues, rates / self.config.packet_size)
        return Packets._make([*counts, delays]), left

    def advance(self, left: Array) -> None:
        self.queues = left
        self.queues[..., -1] = draw_arrivals(self.config, self.rngs)
