"""When packets arrive."""

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from bdris_solvers._numerics import Array

from .._arguments import Config
from .random import uniform


def draw_arrivals(config: Config, rngs: Sequence[Generator]) -> Array:
    """One slot's packets (batch, K). In a burst, each has another behind it with chance `burstiness`."""
    draws, more = uniform(rngs, (2, config.num_users)), config.burstiness
    begun = draws[:, 0] < np.multiply(config.arrival_rate, 1 - more)
    return begun * (1 + np.log1p(-draws[:, 1]) // np.log(more) if more else 1.0)
