"""A solver's precoders for a surface that is already chosen."""

from typing import Any

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._files import from_db
from bdris_solvers._methods import BEST, RIEMANNIAN, solve_batch_quietly, solve_quietly
from bdris_solvers._numerics import Array
from bdris_solvers._objectives import is_plain_wsr
from bdris_solvers._problems import channel_arguments, varied

from .._arguments import Arguments, assessor_in, hardware_in, power_model_in
from .building import Builder
from .hops import objective_arguments, set_orders
from .knowledge import Knowledge


def _without_a_surface(config: Arguments) -> Problem:
    """The task's problem for an effective channel, which is to be given as G at power 1 and noise 1."""
    (_, L, receivers), power = config.channel_sizes, float(from_db(config.tx_power_dbm))
    arguments: dict[str, Any] = objective_arguments(config)
    if model := power_model_in(config):  # the real surface still draws its power
        arguments |= {"static_power_mw": model.idle_mw(hardware_in(config)), "component_power_mw": 0.0}
    assessor = assessor_in(config)
    if assessor.target_minima is not None:
        arguments["min_target_power_dbm"] = 10 * np.log10(assessor.target_minima * power)
    channels = channel_arguments(assessor.rate_model, np.zeros((1, receivers)), None)
    return Problem(E=np.zeros((1, L)), power=power, noise=power, **channels, **arguments)


class PrecoderSolver:
    def __init__(self, builder: Builder) -> None:
        self.builder, self._problem = builder, _without_a_surface(builder.config)
        self._method = RIEMANNIAN if is_plain_wsr(builder.config) else BEST

    def precoders(
        self, channels: Array, known: Knowledge, weights: Array, starts: Array | None = None
    ) -> Array:
        """For a batch of effective channels. They are shares of the budget, as are any `starts`."""
        model, root = self.builder.rate_model, np.sqrt(self._problem.power)
        problems = [
            varied(self._problem, **channel_arguments(model, 0 * F[:1], F), weights=own.copy())
            for F, own in zip(channels, weights)
        ]
        set_orders(problems, self.builder.decoding_orders(known.as_measured().newest()))
        if starts is None:
            solutions = solve_batch_quietly(problems, self._method)
        else:
            solutions = [
                solve_quietly(each, self._method, (np.eye(1), root * W)) for each, W in zip(problems, starts)
            ]
        return np.array([solution.W for solution in solutions]) / root
