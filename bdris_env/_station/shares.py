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


def write_shares(actions: Array, layout: Mapping[str, slice], powers: Array, prices: Array) -> None:
    shares = np.array([powers, prices])
    units = np.maximum(shares.sum(axis=2) / shares.shape[2], shares.max(axis=2) / 4)[..., None]
    entries = (units > 0) * (np.sqrt(shares / (units + (units == 0))) - 1)
    actions[:, layout["powers"]], actions[:, layout["prices"]] = entries
