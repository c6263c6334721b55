"""The rule `rollout`: try variants of the index rule's choice on made-up futures, and keep the best.

The present slot is played with the real solver. Later slots follow the index rule, on the channels as they
are known now, with rates from a quick model of that solver. Nothing of the true future is used.
"""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from bdris_solvers._numerics import Array, check, empty, kernel, ranked, zeros

from ..rules import Parameter
from .queues import arrivals_from
from .scheduling import INDEX_PARAMETERS, IndexRule
from .search import improved
from .situation import Situation

ROLLOUT_PARAMETERS = {
    "caution": Parameter(1.11, (0, 100), (0, 2)),
    "nudge": Parameter(1.23, (1, 100), (1.05, 2)),
    "discount": Parameter(0.81, (0, 1), (0.6, 1)),
    # More of these three only costs time, so tuning leaves them alone.
    "futures": Parameter(32, (2, 100_000)),
    "horizon_slots": Parameter(8, (1, 10_000)),
    "rounds": Parameter(3, (1, 100)),
} | {name: parameter._replace(searched=None) for name, parameter in INDEX_PARAMETERS.items()}
_CALIBRATION_SETS = 4


def rollout(situation: Situation, parameters: Mapping[str, Any]) -> Array:
    rule = IndexRule(situation, parameters)
    futures = _Futures(situation, rule, parameters)
    search = (parameters[name] for name in ("nudge", "rounds", "caution"))
    return improved(rule.own_factors(), futures.values, rule.least_factor, *search)


class _Futures:
    """Sets of made-up arrivals. All candidates share them, so that luck cancels in a comparison."""

    def __init__(self, situation: Situation, rule: IndexRule, parameters: Mapping[str, Any]) -> None:
        K, deadline = situation.queues.shape
        count, horizon = parameters["futures"], parameters["horizon_slots"]
        # Up to four variants a user, and four arrays of their queues.
        check.memory("these futures", 8 * count * K * (3 * horizon + 16 * K * deadline))
        # Seeded by the slot alone, so that the same situation always gets the same answer.
        draws = np.random.default_rng(situation.time).random((horizon - 1, count, 2, K))
        self.situation, self.rule, self.count, self.discount = situation, rule, count, parameters["discount"]
        self.arrivals = arrivals_from(situation.config, draws)
        self.snrs = np.maximum(situation.snrs_alone, 1e-100)

    def values(self, candidates: Array) -> Array:
        """Weighted packets delivered less those lost: (candidates, futures), for factors (candidates, K)."""
        situation = self.situation
        queues, values = (each.repeat(self.count, axis=0) for each in situation.after_factors(candidates))
        for slot, arrivals in enumerate(self.arrivals, 1):
            queues[..., -1] = np.tile(arrivals, (len(candidates), 1))
            weights = situation.weights * self.rule.factors(queues)
            rates = _modelled_rates(weights, self.snrs, self._sharing_losses)
            queues, earned = situation.after(queues, rates)
            values += self.discount**slot * earned
        return values.reshape(len(candidates), self.count)

    @cached_property
    def _sharing_losses(self) -> Array:
        """Entry m − 1 is the share of its SNR that a user keeps among m, measured with the real solver."""
        _, L, K = self.situation.config.sizes
        sizes, sets = np.arange(1, min(L, K) + 1), min(_CALIBRATION_SETS, K)
        # For each m, a few sets of m users with equal weights: (sizes, sets, K).
        places = (np.arange(K) - np.arange(sets)[:, None] * (K // sets)) % K
        served = places < sizes[:, None, None]
        rates = self.situation.solved_rates(served.reshape(-1, K).astype(float))
        sum_rates = rates.reshape(served.shape).sum(axis=2)
        # The SNR at the whole power that m equal users would need for that sum rate.
        reached = np.expm1(np.log(2) * sum_rates / sizes[:, None]) * sizes[:, None]
        losses = np.log(reached + 1e-200) - served @ np.log(self.snrs) / sizes[:, None]
        return np.minimum.accumulate(np.exp(losses.mean(axis=1)))


@kernel
def _modelled_rates(weights: Array, snrs: Array, sharing_losses: Array) -> Array:
    """Rates (batch, K) by weighted water-filling among the m most promising users, for the best m."""
    batch, K = weights.shape
    rates, promise, capacities = zeros((batch, K), np.float64), empty(K, np.float64), np.log1p(snrs)
    for b in range(batch):
        for k in range(K):
            promise[k] = weights[b, k] * capacities[k]
        order = ranked(promise)
        total_weight = inverse_snrs = weighted_logs = best = best_level = 0.0
        served, faintest = 0, np.inf
        for place in range(len(sharing_losses)):
            weight, snr = weights[b, order[place]], snrs[order[place]]
            if weight == 0:
                break
            total_weight, inverse_snrs = total_weight + weight, inverse_snrs + 1 / snr
            weighted_logs += weight * np.log(weight * snr)
            faintest = min(faintest, weight * snr)
            # User k then has 1 + SINR = level · weight_k · snr_k.
            level = (sharing_losses[place] + inverse_snrs) / total_weight
            value = weighted_logs + total_weight * np.log(level)
            if level * faintest > 1 and value > best:
                served, best, best_level = place + 1, value, level
        for k in order[:served]:
            rates[b, k] = np.log2(best_level * weights[b, k] * snrs[k])
    return rates
