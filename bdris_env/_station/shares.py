"""The parts of an action that hold the precoder's powers p and prices λ: their roots, as offsets from 1."""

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


def shares_in(actions: Array, parts: Mapping[str, slice]) -> tuple[Array, Array]:
    part = parts["powers"]
    shape = len(actions), part.stop - part.start
    powers, prices = np.empty(shape), np.empty(shape)
    _read_both(actions, powers, prices, part.start, parts["prices"].start)
    return powers, prices


def write_shares(action: Array, parts: Mapping[str, slice], powers: Array, prices: Array) -> None:
    for name, shares in (("powers", powers), ("prices", prices)):
        if shares.any():
            action[parts[name]] = np.sqrt(shares / max(shares.mean(), shares.max() / 4)) - 1
