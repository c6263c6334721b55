"""What the receivers get from a configuration, and what they miss. Arrays may have leading axes."""

from typing import Any, NamedTuple

import numpy as np

from .._link import RateModel, batch_rates, effective_channels
from .._numerics import Array
from .min_rates import water_level
from .objective import Objective


class Reception(NamedTuple):
    """Each user's rate, with its share of any common stream, and each target's power over its minimum."""

    rates: Any
    secrecy_rates: Any = None
    target_shares: Any = None

    def of(self, place: Any) -> "Reception":
        return Reception(*(None if each is None else each[place] for each in self))


class Assessor(NamedTuple):
    """`target_minima` are powers over the noise. `xp` is numpy for arrays, and torch for tensors."""

    rate_model: RateModel
    objective: Objective
    min_rates: Array | None
    target_minima: Array | None

    def reception_through(
        self, H: Any, reflected: Any, G: Any, W: Any, weights: Any, order: Array | None, xp: Any = np
    ) -> Reception:
        """The one entry for a batch's rates, from `reflected` = ΘE. The paper's link has a kernel."""
        if xp is np and self.rate_model.as_in_the_paper:
            return Reception(batch_rates(H, reflected, G, W))
        return self.reception(effective_channels(H, reflected, G), W, weights, order, xp)

    def secrecy_rates(self, rates: Any, F: Any, W: Any, xp: Any = np) -> Any:
        """What is secret of any `rates`, when the eavesdroppers hear W through F."""
        overheard = self.rate_model.message_rates(F.conj().mT @ W, None, xp)[..., self.rate_model.users :]
        return _secret_part(rates, overheard)

    def reception(self, F: Any, W: Any, weights: Any, order: Array | None, xp: Any = np) -> Reception:
        """At power 1 and noise 1. `order` is NOMA's."""
        model, K, A = self.rate_model, self.rate_model.users, F.conj().mT @ W
        messages = model.message_rates(A, order, xp, self._absent(F, weights, xp))
        rates, others = messages[..., :K], messages[..., K:]
        secrecy_rates = _secret_part(rates, others) if model.eavesdroppers else None
        shares = None
        if self.target_minima is not None:
            lit = A[..., -model.targets :, :]
            shares = (lit.real**2 + lit.imag**2).sum(-1) / xp.asarray(self.target_minima)
        return Reception(
            self._shared(weights, rates, others, xp) if model.common else rates, secrecy_rates, shares
        )

    def _absent(self, F: Any, weights: Any, xp: Any) -> Any:
        """Users who want nothing and hear nothing. As decoders, they would silence the others' messages."""
        if not self.rate_model.shares_messages or (xp is np and weights.all()):
            return None
        idle = (weights == 0) & (weights > 0).any(-1)[..., None]
        if self.min_rates is not None:
            idle = idle & xp.asarray(self.min_rates == 0)
        return idle & (F[..., : self.rate_model.users] == 0).all(-2)

    def _shared(self, weights: Any, rates: Any, common: Any, xp: Any) -> Any:
        """Minimum rates come first. If not all can be met, the lowest share of a minimum is raised."""
        if self.min_rates is not None and self.min_rates.any():
            minima = xp.asarray(self.min_rates)
            raised = xp.maximum(rates, water_level(rates, minima, common, xp).clip(max=1) * minima)
            rates, common = raised, (common - (raised - rates).sum(-1)[..., None]).clip(min=0)
        return self.objective.with_common(weights, rates, common, xp)

    @property
    def has_minima(self) -> bool:
        return self.min_rates is not None or self.target_minima is not None

    def shortfall(self, reception: Reception) -> Any:
        """The rate that is missing, summed over the users, plus the shares that the targets miss."""
        missing = np.maximum((0 if self.min_rates is None else self.min_rates) - reception.rates, 0).sum(-1)
        if reception.target_shares is None:
            return missing
        return missing + np.maximum(1 - reception.target_shares, 0).sum(-1)

    def worst_miss(self, reception: Reception) -> float:
        """The largest share of any minimum that is missing."""
        minima = np.zeros(1) if self.min_rates is None else self.min_rates
        worst = (np.maximum(minima - reception.rates, 0) / np.where(minima > 0, minima, 1)).max()
        return float(
            worst if reception.target_shares is None else max(worst, 1 - reception.target_shares.min())
        )


def _secret_part(rates: Any, overheard: Any) -> Any:
    return (rates - overheard).clip(min=0)


def assessor_for(
    model: RateModel, objective: Objective, min_rates: Any, target_powers_dbm: Any, noises_mw: Array
) -> Assessor:
    """From checked arguments, each one value or one for each."""
    minima = None
    if target_powers_dbm is not None:
        minima = 10 ** (np.asarray(target_powers_dbm) / 10) / np.full(model.targets, np.min(noises_mw))
    return Assessor(
        model, objective, None if min_rates is None else min_rates + np.zeros(model.users), minima
    )
