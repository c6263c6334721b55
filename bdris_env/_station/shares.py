"""The entries of an action that hold the precoder's powers p and prices λ: their roots, as offsets from 1."""

from collections.abc import Mapping

import numpy as np

from bdris_solvers._numerics import Array, kernel


@kernel
def _read_shares(actions: Array, shares: Array, start: int) -> None:
    """Shares that sum to 1, in proportion to (1 + a)²; equal if every a is −1."""
    for b in range(len(actions)):
        total = 0.0
        for k in range(shares.shape[1]):
            shares[b, k] = (1 + actions[b, start + k]) ** 2 + 1e-30
            total += shares[b, k]
        for k in range(shares.shape[1]):
            shares[b, k] /= total


@kernel
def _read_both(actions: Array, powers: Array, prices: Array, first_power: int, first_price: int) -> None:
    _read_shares(actions, powers, first_power)
    _read_shares(actions, prices, first_price)


def shares_in(actions: Array, layout: Mapping[str, slice]) -> tuple[Array, Array]:
    entries = layout["powers"]
    shape = len(actions), entries.stop - entries.start
    powers, prices = np.empty(shape), np.empty(shape)
    _read_both(actions, powers, prices, entries.start, layout["prices"].start)
    return powers, prices


def read_shares(entries: Array) -> Array:
    """For a batch of entries that are all powers, or all prices."""
    shares = np.empty(entries.shape)
    _read_shares(np.ascontiguousarray(entries), shares, 0)
    return shares


def share_entries(shares: Array) -> Array:
    """The entries for shares on the last axis, whose scale is free."""
    units = np.maximum(shares.sum(axis=-1) / shares.shape[-1], shares.max(axis=-1) / 4)[..., None]
    return (units > 0) * (np.sqrt(shares / (units + (units == 0))) - 1)


def write_shares(actions: Array, layout: Mapping[str, slice], powers: Array, prices: Array) -> None:
    actions[:, layout["powers"]], actions[:, layout["prices"]] = share_entries(np.array([powers, prices]))
