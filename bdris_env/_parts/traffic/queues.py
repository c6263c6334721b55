"""Queues, shaped (batch, K, deadline): entry i is the work, in packets, that has i + 1 slots left.

A user's packets are sent in the order of their arrival, so only its oldest can be partly sent.
"""

from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array, kernel, zeros

from .arguments import TrafficArguments


class Backlog(NamedTuple):
    """Each (batch, K), and zero for an empty queue. Work is in packets."""

    work: Array
    needed_rates: Array  # the steady rate that would meet every deadline
    oldest_work: Array  # what the oldest packet still needs
    oldest_ages: Array  # the slots that it has had, this one included


def arrivals_from(config: TrafficArguments, draws: Array) -> Array:
    """One slot's packets (..., K), from uniform `draws` (..., 2, K).

    In a burst, each packet has another behind it with the chance `burstiness`.
    """
    more = config.burstiness
    begun = draws[..., 0, :] < np.multiply(config.arrival_rate, 1 - more)
    return begun * (1 + np.log1p(-draws[..., 1, :]) // np.log(more) if more else 1.0)


@kernel
def backlog_of(queues: Array) -> Array:
    """The fields of a `Backlog`, along the first axis."""
    batch, K, deadline = queues.shape
    out = zeros((4, batch, K), np.float64)
    for b in range(batch):
        for k in range(K):
            for i in range(deadline):
                work = queues[b, k, i]
                if work > 0:
                    if out[0, b, k] == 0:
                        out[2, b, k], out[3, b, k] = work + 1 - np.ceil(work), deadline - i
                    out[0, b, k] += work
                    out[1, b, k] = max(out[1, b, k], out[0, b, k] / (i + 1))
    return out


@kernel
def send(queues: Array, work: Array) -> tuple[Array, Array, Array]:
    """Each user sends `work` (batch, K), and a slot passes.

    Returns the queues before the next arrivals; the counts of packets that were new, were delivered, were
    lost and remain, along the first axis; and the delivered ones by their age.
    """
    batch, K, deadline = queues.shape
    later = zeros((batch, K, deadline), np.float64)
    counts, delays = zeros((4, batch, K), np.int64), zeros((batch, K, deadline), np.int64)
    for b in range(batch):
        for k in range(K):
            counts[0, b, k], spare = queues[b, k, -1], work[b, k]
            for i in range(deadline):
                sent = min(spare, queues[b, k, i])
                spare, left = spare - sent, queues[b, k, i] - sent
                delays[b, k, -1 - i] = np.ceil(queues[b, k, i]) - np.ceil(left)
                counts[1, b, k] += delays[b, k, -1 - i]
                counts[3 if i else 2, b, k] += np.ceil(left)
                if i:
                    later[b, k, i - 1] = left
    return later, counts, delays
