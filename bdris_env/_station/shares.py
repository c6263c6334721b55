"""The parts of an action that hold the precoder's powers p and prices λ: their roots, as offsets from 1."""

from collections.abc import Mapping

import numpy as np

from bdris_solvers._numerics import Array, empty, kernel


@kernel
def _shares(actions: Array, start: int, count: int) -> Array:
    """Shares that sum to 1, in proportion to (1 + a)²; equal if every a is −1."""
    shares = empty((len(actions), count), np.float64)
    for b in range(len(actions)):
        total = 0.0
        for k in range(count):
            shares[b, k] = (1 + actions[b, start + k]) ** 2 + 1e-30
            total += shares[b, k]
        for k in range(count):
            shares[b, k] /= total
    return shares


def shares_in(actions: Array, parts: Mapping[str, slice]) -> tuple[Array, Array]:
    powers, prices = parts["powers"], parts["prices"]
    count = powers.stop - powers.start
    return _shares(actions, powers.start, count), _shares(actions, prices.start, count)


def write_shares(action: Array, parts: Mapping[str, slice], powers: Array, prices: Array) -> None:
    for name, shares in (("powers", powers), ("prices", prices)):
        if shares.any():
            action[parts[name]] = np.sqrt(shares / max(shares.mean(), shares.max() / 4)) - 1
