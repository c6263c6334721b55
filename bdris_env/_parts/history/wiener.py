"""The rule `wiener`: predict the channels from all the estimates that were shown, and solve for that.

What the prediction must miss is added to the noise, so that the design does not rely on deep nulls.
"""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import scipy

from bdris_solvers._numerics import Array

from ..._station import Demand, Hops, Knowledge
from ..rules import Forecast, Parameter, Rule
from .arguments import HistoryArguments
from .prediction import lag_products

# docs/tasks.md has the command that tuned them.
_PARAMETERS = {
    "memory": Parameter(64, (1, 64), (8, 64)),
    "caution": Parameter(1.0, (0, 1000), (0.2, 3)),
}
_DOPPLER_TIMES_SLOT = np.append(0, np.geomspace(1e-3, 0.6, 239))
# What the estimates hold beyond the model of the fading and their known error, such as a line of sight.
_MISFITS = (1e-7, 1e-4, 1e-3, 1e-2, 1e-1, 1.0)
# Each number of estimates needs a table of its own, so only these are used.
_LENGTHS = (1, 2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 24, 32, 40, 48, 64)


class _Filters(NamedTuple):
    """For each Doppler shift and misfit: its rescaled inverse covariance, its taps, and its error's share."""

    misfits: Array
    taps: Array
    errors: Array


@lru_cache(maxsize=len(_LENGTHS))
def _filters(length: int, delay: int, error: float) -> _Filters:
    ages = np.arange(length)
    shifts = 2 * np.pi * _DOPPLER_TIMES_SLOT[:, None]
    values, bases = np.linalg.eigh(scipy.special.j0(shifts[..., None] * (ages[:, None] - ages)))
    misfits = np.array(_MISFITS)[:, None]
    variances = np.maximum(values, 0)[:, None] + misfits + error
    inverses = (bases[:, None] / variances[:, :, None]) @ bases[:, None].mT
    # A misfit is part of the channel, so without a delay the newest estimate does show it.
    ahead = scipy.special.j0(shifts * (ages + delay))[:, None] + misfits * (ages + delay == 0)
    taps = (inverses @ ahead[..., None])[..., 0]
    errors = np.maximum(1 + misfits[:, 0] - np.vecdot(taps, ahead), 0) / (1 + misfits[:, 0] + error)
    volumes = np.exp(np.log(variances).mean(axis=2))[..., None, None]
    return _Filters((volumes * inverses).reshape(-1, length**2), taps.reshape(-1, length), errors.ravel())


class Forecaster:
    """The memory of one world. It starts anew with each episode, or after more slots than it is shown."""

    def __init__(self, config: HistoryArguments, parameters: Mapping[str, Any]) -> None:
        self._config = config
        self._parameters = parameters
        self._error = 0.0 if config.csi_error_db is None else 10 ** (config.csi_error_db / 10)
        self._slot = (-1, 0)
        self._past = np.empty(0)

    def __call__(self, known: Knowledge, demand: Demand, slot: tuple[int, int]) -> Forecast:
        [E] = known.E
        self._remember(np.concatenate([known.H[0], known.G[0]], axis=1), slot)
        length = max(each for each in _LENGTHS if each <= len(self._past))
        past = self._past[:length]
        filters = _filters(length, self._config.csi_delay_slots, self._error)
        products = lag_products(past[None, :, : len(E)])[0]
        likeliest = (products.reshape(len(products), -1) @ filters.misfits.T).argmin(axis=1)
        predicted = np.einsum("ki,ink->nk", filters.taps[likeliest], past)
        powers = (past.real**2 + past.imag**2).mean(axis=0)
        # The beams are not known yet, so the power is taken to be spread evenly over the antennas.
        through_surface = powers[: len(E)].mean(axis=0) * np.linalg.norm(E) ** 2 / E.shape[1]
        heard = through_surface + powers[len(E) :].mean(axis=0)
        errors = self._parameters["caution"] * filters.errors[likeliest] * heard
        hops = Hops(predicted[None, : len(E)], known.E, predicted[None, len(E) :])
        return Forecast(hops, errors, demand.weights[0])

    def _remember(self, shown: Array, slot: tuple[int, int]) -> None:
        passed = slot[1] - self._slot[1]
        goes_on = slot[0] == self._slot[0] and 0 <= passed <= len(shown)
        past = np.concatenate([shown[:passed], self._past]) if goes_on else shown
        self._past = past[: self._parameters["memory"]]
        self._slot = slot


def _obstacle(config: HistoryArguments) -> str | None:
    if config.csi_delay_slots or config.csi_error_db is not None:
        return None
    return "it needs estimates that are late or noisy, as in BDRIS-Stale-v0"


WIENER = Rule(parameters=_PARAMETERS, forecaster=Forecaster, obstacle=_obstacle)
