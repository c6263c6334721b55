"""Classical rules for tracking and for traffic. They choose weights and probing, and a short run follows."""

from collections.abc import Callable
from typing import Any

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, check, one_blas_thread
from bdris_solvers._problems import normalised_channels, wants_wsr_alone
from bdris_solvers._surfaces import from_blocks

from .._arguments import Config
from .._simulation import WorldView
from .._station import Aim, Backlog, Builder, backlog_of, priorities_for
from .model_based import ModelBasedPolicy
from .planning import Plan, fix_phases, links_of
from .predictive import WienerPredictor

# These were tuned on validation seeds.
_HOPELESS, _LEAST_SHARE = 0.55, 0.25
_PROBING, _PROBING_EXPONENT = 0.47, -0.1


def _give_up(backlog: Backlog, problem: Problem, config: Config) -> Array:
    """The root of the rate that a queue needs, unless that is too much of what its user could get alone."""
    H, E, G = normalised_channels(problem)
    gains = (np.linalg.norm(H, axis=0) * np.linalg.norm(E, 2) + np.linalg.norm(G, axis=0)) ** 2
    alone = np.log1p(gains) / np.log(2) * (1 - config.pilot_share)
    needed = backlog.needed_rates * config.packet_size
    roots = np.sqrt(needed) * (needed <= _HOPELESS * alone)
    return np.maximum(roots, _LEAST_SHARE * roots.max() or 1.0)


_SCHEDULERS: dict[str, Callable[[Backlog, Problem, Config], Array]] = {
    "max-weight": lambda backlog, *_: backlog.work,
    "oldest-first": lambda backlog, *_: backlog.oldest_ages,
    "equal": lambda backlog, *_: np.ones(len(backlog.work)),
    "give-up": _give_up,
}
RULES = ("probing", *_SCHEDULERS)


def rules_for(config: Config) -> list[str]:
    """Those that can play, with the one that is strongest on its preset last."""
    return ["probing"] * config.tracking + list(_SCHEDULERS) * config.traffic


def _probing(world: WorldView) -> Array:
    return np.minimum(_PROBING * np.maximum(world.uncertainty, 1e-12) ** _PROBING_EXPONENT, 1)


class RulePolicy(ModelBasedPolicy):
    """A classical rule, with the solver of `action_mode="priorities"` under it.

    Args:
        env: the environment that the actions go to: single or vector, wrapped or not.
        rule: `probing` with tracking; `max-weight`, `oldest-first`, `equal` or `give-up` with traffic.
            Those four also probe with tracking, and predict the channels where there is a history.
    """

    def __init__(self, env: Any, rule: str) -> None:
        super().__init__(env)
        config, self.rule = self.worlds[0].config, rule
        check.choice("rule", rule, RULES)
        if rule not in rules_for(config):
            task = "tracking" if rule == "probing" else "traffic"
            raise ValueError(f"the rule {rule} needs {task}=True, as in BDRIS-{task.title()}-v0")
        self._builder = Builder(config)
        self._predictor = WienerPredictor(config) if config.csi_history > 1 else None

    @one_blas_thread
    def plan(self, world: WorldView) -> Plan:
        """The `problem` with the rule's weights and probing, and the `theta` and `W` that follow."""
        problem, factors, aim = self._choice(world)
        problem.weights = problem.weights * factors
        found = self._builder.short_run(links_of(problem), problem.weights[None])
        point = from_blocks(found.theta[0]), found.W[0] * np.sqrt(problem.power)
        return Plan(
            problem,
            aim.taps,
            *fix_phases(problem, *point),
            probing=aim.probing,
            wsr_only=not wants_wsr_alone(problem),
        )

    def act(self, world: WorldView) -> Array:
        if world.config.action_mode != "priorities":
            plan = self.plan(world)
            return world.encode(plan.theta, plan.W, plan.taps, plan.probing, warn=False)
        problem, factors, aim = self._choice(world)
        # The entry of a user without weight has no effect, and zero is the easiest to imitate.
        wanted = problem.weights > 0
        priorities = wanted * priorities_for(wanted * factors, world.config)
        whole_power = [1.0] * (world.config.objective == "energy-efficiency")
        return np.concatenate([priorities, aim.entries(), whole_power]).astype(np.float32)

    def _choice(self, world: WorldView) -> tuple[Problem, Array, Aim]:
        config = world.config
        taps = self._predictor.fit(world.estimates[None])[0] if self._predictor else None
        aim = Aim(taps, _probing(world) if config.tracking else None)
        problem = world.known_problem(*aim)
        if self.rule == "probing":
            return problem, np.ones(config.num_users), aim
        backlog = Backlog(*backlog_of(world.queues[None])[:, 0])
        return problem, _SCHEDULERS[self.rule](backlog, problem, config), aim
