"""One slot of traffic as the base station knows it, and what a choice of weights would do in it."""

from dataclasses import dataclass
from functools import cached_property
from typing import cast

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._numerics import Array

from ..._station import Builder, Hops, hops_of
from .arguments import TrafficArguments
from .queues import Backlog, backlog_of, send


@dataclass(frozen=True, eq=False)
class Situation:
    """The known `problem` and the `queues` (K, deadline) of slot `time`."""

    builder: Builder
    problem: Problem
    queues: Array
    time: int

    @property
    def config(self) -> TrafficArguments:
        return cast(TrafficArguments, self.builder.config)

    @property
    def backlog(self) -> Backlog:
        return Backlog(*backlog_of(self.queues[None])[:, 0])

    @cached_property
    def hops(self) -> Hops:
        return hops_of(self.problem)

    @cached_property
    def weights(self) -> Array:
        """What each user's packets count. An idle user's random weight is unknown, but 1 on average."""
        usual = np.array(self.config.weights) if isinstance(self.config.weights, tuple) else 1.0
        return np.where(self.queues.any(axis=1), self.problem.weights, usual)

    @cached_property
    def snrs_alone(self) -> Array:
        """An upper bound on each user's SNR, if it were the only one served."""
        H, E, G = self.hops.of(0)
        through_surface = np.linalg.norm(self.builder.hardware.spread(H), axis=0) * np.linalg.norm(E, 2)
        return (through_surface + np.linalg.norm(G, axis=0)) ** 2

    @cached_property
    def rates_alone(self) -> Array:
        """What those SNRs would give, in packets a slot."""
        return np.maximum(self.in_packets(np.log1p(self.snrs_alone) / np.log(2)), 1e-100)

    def in_packets(self, rates: Array) -> Array:
        """From bit/s/Hz over a whole slot."""
        return rates * (self.config.data_share / self.config.packet_size)

    def solved_rates(self, weights: Array) -> Array:
        """The rates (batch, K) in bit/s/Hz that the solver's short run gives for each row of `weights`."""
        hops = Hops(*(channels.repeat(len(weights), axis=0) for channels in self.hops))
        return self.builder.reception(self.builder.short_run(hops, weights), hops, hops, weights).rates

    def after(self, queues: Array, rates: Array) -> tuple[Array, Array]:
        """What a slot at `rates` leaves of a batch of `queues`, and its weighted deliveries less losses."""
        left, (_, delivered, lost, _), _ = send(queues, self.in_packets(rates))
        return left, (delivered - lost) @ self.weights

    def after_factors(self, factors: Array) -> tuple[Array, Array]:
        """The same for this slot's queues, under each row of `factors` (candidates, K)."""
        queues = np.tile(self.queues, (len(factors), 1, 1))
        return self.after(queues, self.solved_rates(self.weights * factors))
