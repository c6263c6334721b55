"""Policies that solve the base station's problem, and act through `env.step` like any agent."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._methods import check_method
from bdris_solvers._numerics import Array

from .._arguments import Config, hardware_in, wsr_alone
from .._simulation import WorldView, ranking_of
from .._station import within_tap_range
from .model_based import ModelBasedPolicy
from .planning import Plan, Planner, View, known_view, true_view


def usual_method(config: Config) -> str:
    return "fp-psla" if wsr_alone(config) else "best"


class OraclePolicy(ModelBasedPolicy):
    """Solves each slot's problem with `method`, and on that problem never earns less than the zero action.

    Args:
        env: the environment that the actions go to: single or vector, wrapped or not.
        method: any method of `bdris_solvers.solve`. By default `fp-psla`, or `best` where the problem has
            another objective or minimum rates.
        genie: solve the true problem instead of the known one.
        warm_start: start from the last slot's solution where that loses no rate. Without it an
            action depends on the present observation alone, which is what imitation needs.
    """

    def __init__(
        self, env: Any, method: str | None = None, genie: bool = False, *, warm_start: bool = True
    ) -> None:
        super().__init__(env)
        config = self.worlds[0].config
        method = usual_method(config) if method is None else method
        check_method(method, hardware_in(config), *config.sizes[1:])
        view: View = true_view if genie else known_view
        if genie and config.decodes_on_estimates and config.imperfect_knowledge:
            view = _fitted_view
            warnings.warn(
                f"the {config.action_mode} decoder knows only the estimates, so this genie can just fit its "
                "taps to the true channels; for the full genie use action_mode='matrix', which sees the same "
                "channels",
                stacklevel=2,
            )
        self._planner = Planner(method, view, warm_start)

    def plan(self, world: WorldView) -> Plan:
        """The `problem` that is solved in this slot, and the `theta` and `W` that were found for it."""
        return self._planner.plan(world)

    def _plan_ahead(self, worlds: Sequence[WorldView]) -> None:
        """A subclass may never ask for these plans, and they would change its next warm starts."""
        if (type(self).act, type(self).plan) == (OraclePolicy.act, OraclePolicy.plan):
            self._planner.plan_all(worlds)

    def act(self, world: WorldView) -> Array:
        plan = self.plan(world)
        action = world.encode(plan.theta, plan.W, plan.taps, warn=False)
        zero = np.zeros_like(action)
        (met, earned), least = (ranking_of(world, each, plan.problem) for each in (action, zero))
        if (met, earned * (1 + 1e-9)) >= least:
            return action
        if world.config.action_mode != "matrix" or world.config.objective == "energy-efficiency":
            return zero
        # A `matrix` action of zero holds the configuration. Said outright, that is no jump in a label.
        return world.encode(*world.configuration, warn=False)


def _fitted_view(world: WorldView) -> tuple[Problem, Array]:
    """The extrapolation of the estimates that comes nearest to the truth."""
    past = world.estimates
    differences = np.ascontiguousarray((past[:-1] - past[1:]).transpose(2, 0, 1)).view(float)
    missing = np.ascontiguousarray((world.true_problem().H - past[0]).T).view(float)
    taps = within_tap_range((missing[:, None] @ np.linalg.pinv(differences))[:, 0])
    return world.known_problem(taps), taps
