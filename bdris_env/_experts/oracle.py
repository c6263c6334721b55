"""Policies that solve the base station's problem, and act through `env.step` like any agent."""

import warnings
from collections.abc import Sequence
from typing import Any

from bdris_solvers import Problem
from bdris_solvers._methods import BEST, FP_PSLA, check_size, method_named
from bdris_solvers._numerics import Array, one_blas_thread
from bdris_solvers._objectives import is_plain_wsr
from bdris_solvers._problems import receiver_channels

from .._arguments import hardware_in
from .._parts import Config, nearest_taps
from .._simulation import WorldView, by_station
from .labels import Batch, batches
from .model_based import ModelBasedPolicy
from .planning import Plan, Planner, View, expect_solving, known_view, true_view


def usual_method(config: Config) -> str:
    return (FP_PSLA if is_plain_wsr(config) else BEST).name


class OraclePolicy(ModelBasedPolicy):
    """The oracle, which solves each slot's problem. On that problem it never earns less than the zero action.

    Args:
        env: the environment that the actions go to: single or vector, wrapped or not.
        method: any method of `bdris_solvers.solve`. By default `fp-psla`, or `best` where the problem has
            another link, another objective or a minimum.
        genie: solve the true problem instead of the known one.
        warm_start: start from the last slot's solution where that loses no rate. Without it an
            action depends on the present observation alone, which is what imitation needs.

    Example:
        >>> import gymnasium as gym
        >>> from bdris_env import OraclePolicy
        >>> env = gym.make("BDRIS-Mobile-v1")
        >>> observation, _ = env.reset(seed=0)
        >>> action, _ = OraclePolicy(env, "best").predict(observation)
        >>> round(env.step(action)[1])  # the WSR in bit/s/Hz
        13
    """

    def __init__(
        self, env: Any, method: str | None = None, genie: bool = False, *, warm_start: bool = True
    ) -> None:
        super().__init__(env)
        config = self.worlds[0].config
        next(by_station(self.worlds))[0].require_a_configuring_action(type(self).__name__)
        if not genie:
            next(by_station(self.worlds))[0].require_channels(type(self).__name__)
        chosen = method_named(usual_method(config) if method is None else method)
        check_size(chosen, hardware_in(config), *config.sizes[1:])
        view: View = true_view if genie else known_view
        if genie and config.decodes_on_estimates and config.imperfect_knowledge:
            view = _fitted_view
            warnings.warn(
                f"the {config.action_mode} decoder knows only the estimates, so this genie can just fit its "
                "taps to the true channels; for the full genie use action_mode='matrix', which sees the same "
                "channels",
                stacklevel=2,
            )
        expect_solving(config, chosen)
        self._planner = Planner(chosen, view, warm_start)

    def plan(self, world: WorldView) -> Plan:
        """Give the configuration behind the action in this slot.

        Args:
            world: one of the environment's `worlds`.

        Returns:
            An object with the `problem` that was solved, and the `theta` (N, N) and `W` (L, K) that were
            found for it.
        """
        return self._planner.plan(world)

    def act(self, world: WorldView) -> Array:
        plan = self.plan(world)
        if type(self).plan is OraclePolicy.plan:
            return self._actions([world], [plan])[0]
        # A subclass's plan may be infeasible.
        [batch], action = batches([world], [plan]), world.encode(plan.theta, plan.W, plan.taps, warn=False)
        return _at_least_zero(batch, [world], action[None])[0]

    def _act_together(self, worlds: Sequence[WorldView]) -> list[Array]:
        """A subclass may never ask for our plans, and they would change its next warm starts."""
        if (type(self).act, type(self).plan) != (OraclePolicy.act, OraclePolicy.plan):
            return super()._act_together(worlds)
        return self._actions(worlds, self._planner.plan_all(worlds))

    def _actions(self, worlds: Sequence[WorldView], plans: Sequence[Plan]) -> list[Array]:
        actions: list[Array] = []
        with one_blas_thread:
            for batch in batches(worlds, plans):
                actions.extend(_at_least_zero(batch, worlds[len(actions) :], batch.encoded()))
        return actions


def _at_least_zero(batch: Batch, worlds: Sequence[WorldView], actions: Array) -> Array:
    # A `matrix` action of zero holds the configuration. Said outright, that is no jump in a label.
    holds = batch.station.config.action_mode == "matrix" and not batch.station.chooses_power
    for place in batch.under_the_zero_action(actions):
        actions[place] = worlds[place].encode(*worlds[place].configuration, warn=False) if holds else 0
    return actions


def _fitted_view(worlds: Sequence[WorldView]) -> list[tuple[Problem, Array | None]]:
    return list(map(_nearest_extrapolation, worlds))


def _nearest_extrapolation(world: WorldView) -> tuple[Problem, Array]:
    """Of the estimates, to the truth."""
    taps = nearest_taps(world.estimates, receiver_channels(world.true_problem())[0])
    return world.known_problem(taps), taps
