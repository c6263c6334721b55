"""The method of multipliers: climb a smooth utility, and move it towards the objective that it stands for."""

from typing import NamedTuple

import numpy as np

from .._link import Utility, elasticities, sent_amplitudes, uplink_rates
from .._numerics import Array
from .grounds import Climbed, Ground, Place

# Minimum rates are aimed at with this much to spare, so that rounding and single precision keep them.
MARGIN = 2e-4
_FIRST_SHARPNESS, _MOST_SHARPNESS, _GROWTH = 3.0, 100.0, 2.5
_ROUNDS, _SETTLED = 25, 2e-5
_FIRST_TOL = 3e-4
_LEAST_SHARE = 1e-6


class Aim(NamedTuple):
    """The lowest weighted rate if `lowest`, else their sum; with `static`, over that plus the power."""

    weights: Array
    floors: Array
    lowest: bool = False
    static: float | None = None

    def first_utility(self, ceiling: float = 1.0) -> Utility:
        counted = self.weights > 0
        shares = counted / counted.sum() if self.lowest else np.empty(0)
        sharpness, prices = _FIRST_SHARPNESS * self.lowest, (self.floors > 0) / (2.0 * len(counted))
        floors = self.floors * (1 + MARGIN)
        return Utility(
            shares, sharpness, floors, prices, _FIRST_SHARPNESS, self.static or 0.0, float(ceiling)
        )


class Run(NamedTuple):
    place: Place
    utility: Utility
    value: float = -np.inf
    converged: bool = False

    def sent(self) -> Array:
        return sent_amplitudes(self.place.x, len(self.utility.floors), self.utility)


def advanced(ground: Ground, aim: Aim, run: Run, iterations: int) -> Run:
    """Roughly, and on the same utility."""
    place, value, _ = ground.climb(run.place, aim.weights, run.utility, _FIRST_TOL, iterations)
    return Run(place, run.utility, value)


def settled_run(ground: Ground, aim: Aim, run: Run, tol: float, max_iter: int) -> Run:
    """Until the lowest rates are equal and the floors are met, or that seems out of reach."""
    place, utility = run.place, run.utility
    for round_ in range(_ROUNDS):
        final = not (aim.lowest or aim.floors.any())
        own_tol = tol if final else max(tol, _FIRST_TOL / 6**round_)
        climbed: Climbed = ground.climb(place, aim.weights, utility, own_tol, max_iter)
        run = Run(place := climbed.place, utility, climbed.value, climbed.converged)
        rates = uplink_rates(ground.channel(place.surface), run.sent())
        _, shares, prices = elasticities(rates, aim.weights, utility)
        if own_tol == tol and _error(aim, utility, rates, shares, prices) < _SETTLED:
            return run
        utility = utility._replace(
            shares=np.maximum(shares, _LEAST_SHARE) * (aim.weights > 0) if aim.lowest else utility.shares,
            sharpness=min(_GROWTH * utility.sharpness, _MOST_SHARPNESS),
            prices=prices,
            penalty=min(_GROWTH * utility.penalty, _MOST_SHARPNESS * max(1.0, prices.sum())),
        )
    return run._replace(converged=False)


def _error(aim: Aim, utility: Utility, rates: Array, shares: Array, prices: Array) -> float:
    """As a share: how far a floor is missed or overshot, or a user with a say is above the lowest."""
    error = np.abs(prices - utility.prices).max() / utility.penalty
    if aim.lowest:
        weighted = (aim.weights * rates)[aim.weights > 0] + 1e-300
        error = max(error, shares[aim.weights > 0] @ np.log(weighted / weighted.min()))
    return float(error)
