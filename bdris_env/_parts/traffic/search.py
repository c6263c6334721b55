"""A local search around a rule's factors, which tries each candidate with the real solver."""

from collections.abc import Callable

import numpy as np

from bdris_solvers._numerics import Array

# From factors (candidates, K) to estimates of their value (candidates, samples). All share the samples' luck.
Values = Callable[[Array], Array]


def improved(
    factors: Array, values_of: Values, least: float, nudge: float, rounds: int, caution: float = 0
) -> Array:
    """Each round takes the best variant, if its gain exceeds `caution` standard errors.

    `factors` (K) are 0 for a user with nothing to send, and else between `least` and 1.
    """
    for _ in range(rounds if np.count_nonzero(factors) > 1 else 0):
        variants = _variants(factors, nudge, least)
        values = values_of(np.vstack([factors, variants]))
        gains = values[1:] - values[0]
        sure_gains = gains.mean(axis=1)
        if caution:
            sure_gains -= caution * gains.std(axis=1, ddof=1) / np.sqrt(gains.shape[1])
        if not (sure_gains > 0).any():
            break
        factors = variants[sure_gains.argmax()]
    return factors


def _variants(factors: Array, nudge: float, least: float) -> Array:
    """Each turns one waiting user a little up or down, or to the highest or the lowest factor."""
    variants = {}
    for user in np.flatnonzero(factors):
        for factor in (factors[user] * nudge, factors[user] / nudge, 1.0, least):
            variant = factors.copy()
            variant[user] = factor
            variant = np.maximum(variant / variant.max(), least) * (factors > 0)
            variants[variant.tobytes()] = variant
    variants.pop(factors.tobytes(), None)
    return np.reshape(list(variants.values()), (-1, len(factors)))
