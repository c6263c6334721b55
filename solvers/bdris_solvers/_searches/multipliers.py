"""The method of multipliers: ascend a smooth surrogate, and move it towards its objective."""

from typing import NamedTuple

import numpy as np

from .._link import Surrogate, elasticities, sent_amplitudes, uplink_rates
from .._numerics import Array
from .._objectives import MAX_MIN, Objective
from .spaces import Climbed, Iterate, SearchSpace

# Minimum rates are aimed at with this much to spare, so that rounding and single precision keep them.
MARGIN = 2e-4
_FIRST_PENALTY, _MOST_PENALTY, _GROWTH = 3.0, 100.0, 2.5
_ROUNDS, _SETTLED = 25, 2e-5
_FIRST_TOL = 3e-4


class ConstrainedObjective(NamedTuple):
    """If the objective chooses the power, `static` is what is drawn anyway, as a share of the budget."""

    objective: Objective
    weights: Array
    min_rates: Array
    static: float | None = None

    def first_surrogate(self, ceiling: float = 1.0) -> Surrogate:
        shares, sharpness = self.objective.power_mean(self.weights)
        min_rates, prices = self.min_rates * (1 + MARGIN), (self.min_rates > 0) / (2.0 * len(self.weights))
        return Surrogate(
            shares, sharpness, min_rates, prices, _FIRST_PENALTY, self.static or 0.0, float(ceiling)
        )

    def towards_the_minima(self) -> "ConstrainedObjective":
        """The lowest share of any minimum, at full power."""
        minima = self.min_rates
        return ConstrainedObjective(
            MAX_MIN, (minima > 0) / np.where(minima > 0, minima, 1), np.zeros(len(minima))
        )

    def refined(self, surrogate: Surrogate, rates: Array) -> tuple[Surrogate, float]:
        """The next surrogate, and as a share how far this one's optimum, at `rates`, is from the goal's."""
        _, slopes, prices = elasticities(rates, self.weights, surrogate)
        missed = np.abs(prices - surrogate.prices).max() / surrogate.penalty  # or overshot
        following = self.objective.refined(surrogate, self.weights, slopes)._replace(
            prices=prices, penalty=min(_GROWTH * surrogate.penalty, _MOST_PENALTY * max(1.0, prices.sum()))
        )
        return following, max(missed, self.objective.misfit(self.weights, rates, slopes))


class SurrogateRun(NamedTuple):
    iterate: Iterate
    surrogate: Surrogate
    value: float = -np.inf
    converged: bool = False

    def sent(self) -> Array:
        return sent_amplitudes(self.iterate.x, len(self.surrogate.min_rates), self.surrogate)


def advanced_run(
    space: SearchSpace,
    goal: ConstrainedObjective,
    run: SurrogateRun,
    iterations: int,
    tol: float = _FIRST_TOL,
) -> SurrogateRun:
    """Roughly, and on the same surrogate."""
    iterate, value, _ = space.climb(run.iterate, goal.weights, run.surrogate, tol, iterations)
    return SurrogateRun(iterate, run.surrogate, value)


def settled_run(
    space: SearchSpace, goal: ConstrainedObjective, run: SurrogateRun, tol: float, max_iter: int
) -> SurrogateRun:
    """Until the optimum is the objective's and meets the minimum rates, or that seems out of reach."""
    iterate, surrogate = run.iterate, run.surrogate
    for round_ in range(_ROUNDS):
        final = not (goal.objective.needs_refining or goal.min_rates.any())
        own_tol = tol if final else max(tol, _FIRST_TOL / 6**round_)
        climbed: Climbed = space.climb(iterate, goal.weights, surrogate, own_tol, max_iter)
        run = SurrogateRun(iterate := climbed.iterate, surrogate, climbed.value, climbed.converged)
        rates = uplink_rates(space.channel(iterate.surface), run.sent())
        surrogate, misfit = goal.refined(surrogate, rates)
        if own_tol == tol and misfit < _SETTLED:
            return run
    return run._replace(converged=False)
