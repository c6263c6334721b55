"""Plays the classical rules. Most choose weights and an aim, and a short run of the solver follows."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._methods import BEST
from bdris_solvers._numerics import Array, check, one_blas_thread
from bdris_solvers._objectives import is_plain_wsr
from bdris_solvers._problems import varied

from .._parts import (
    FREE_RULES,
    PARTS,
    RULES,
    Config,
    Parameter,
    Rule,
    TaskPart,
    checked_values,
    configures,
    parts_of,
)
from .._simulation import WorldView, as_expected, by_station, unwrap
from .._station import Builder, hops_of, priorities_for, without_channels
from .forecasts import ForecastView
from .labels import batches
from .model_based import ModelBasedPolicy
from .oracle import OraclePolicy
from .planning import Plan, Planner, fix_phases, known_view


class _Scheduled(NamedTuple):
    slot: tuple[int, int]
    situation: Any
    factors: Array


def rules_for(config: Config, slow: bool = False) -> list[str]:
    """The quick rules that can play, with the usual expert last; or the slow ones."""
    return [
        name
        for part in parts_of(config)
        for name, rule in part.rules.items()
        if rule.slow == slow and not (rule.obstacle and rule.obstacle(config))
    ]


def _rule_named(name: str, config: Config) -> tuple[Rule, TaskPart | None]:
    """And the part that owns it, if any."""
    check.choice("rule", name, RULES)
    owner = next((part for part in parts_of(config) if name in part.rules), None)
    if owner is None and name not in FREE_RULES:
        raise ValueError(
            f"the rule {name} needs {next(part for part in PARTS if name in part.rules).needed()}"
        )
    rule = FREE_RULES[name] if owner is None else owner.rules[name]
    if not configures(config) and rule.action is None:
        raise ValueError(f"the rule {name} cannot play here: it sets Θ and W, and does not steer the drone")
    if owner is None and not config.knows_the_channels:
        raise ValueError(without_channels(f"the rule {name}"))
    if cause := rule.obstacle and rule.obstacle(config):
        raise ValueError(f"the rule {name} cannot play here: {cause}")
    return rule, owner


def parameters_of(rule: str, env: Any) -> dict[str, Parameter]:
    """Those that `rule` has in `env`, which must be a task that it can play."""
    ours = unwrap(env)[0].env
    declared = dict(_rule_named(rule, ours.config)[0].parameters)
    for part in parts_of(ours.config):
        declared |= part.aim_parameters(ours.spec.id if ours.spec else "")
    return declared


class RulePolicy(ModelBasedPolicy):
    """A classical rule, such as a scheduler for traffic or a planner for a drone.

    Args:
        env: the environment that the actions go to: single or vector, wrapped or not.
        rule: the rule's name. With tracking there is `probing`. With traffic there are `index`, `trimmed`,
            `rollout`, `give-up`, `max-weight`, `oldest-first` and `equal`. A drone has `hover`, `centroid`,
            `follow`, `greedy` and `planner`, which with `drone=True` leave Θ and W to `best`. `alone` needs
            several surfaces, `wiener` late or noisy estimates, `patient` fair weights, and `gradient` an
            ideal surface. With soundings there are only `codebook`, `lmmse` and `posterior`.
        parameters: numbers that replace the rule's defaults. The attribute `parameters` then has every value
            that is in use.

    Example:
        >>> import gymnasium as gym
        >>> from bdris_env import RulePolicy
        >>> rule = RulePolicy(gym.make("BDRIS-Traffic-v0"), "index", hopeless_share=0.5)
        >>> rule.parameters["hopeless_share"]
        0.5
    """

    def __init__(self, env: Any, rule: str, **parameters: float) -> None:
        super().__init__(env)
        config, self.rule = self.worlds[0].config, rule
        self.parameters = checked_values(rule, parameters_of(rule, env), parameters)
        self._builder, self._parts = Builder(config), parts_of(config)
        self._rule, self._owner = _rule_named(rule, config)
        self._latest: dict[WorldView, _Scheduled] = {}
        view = ForecastView(self._rule, self.parameters) if self._rule.forecaster else known_view
        self._solver = Planner(BEST, view, warm_start=False)
        self._steered: dict[WorldView, tuple[tuple[int, int], Plan]] = {}

    def plan(self, world: WorldView) -> Plan:
        """Give the configuration behind the action in this slot.

        Args:
            world: one of the environment's `worlds`.

        Returns:
            An object with the `problem` that was solved, with the rule's weights and probing, and the `theta`
            (N, N) and `W` (L, K) that were found for it.
        """
        return self._plans([world])[0]

    @one_blas_thread
    def _plans(self, worlds: Sequence[WorldView]) -> list[Plan]:
        next(by_station(worlds))[0].require_a_configuring_action("plan")
        if self._rule.action is not None:
            return list(map(self._with_its_action, worlds, self._solver.plan_all(worlds)))
        if self._rule.forecaster is not None:
            return list(map(self._with_its_entries, worlds, self._solver.plan_all(worlds)))
        if self._rule.pick is not None:
            return list(map(self._picked, worlds))
        known, factors, aims = zip(*map(self._choice, worlds))
        problems = [varied(each, weights=each.weights * own) for each, own in zip(known, factors)]
        hops = hops_of(*as_expected(worlds, problems))
        weights = np.array([each.weights for each in problems])
        if self._rule.step is None:
            found = self._builder.short_run(hops, weights)
            if finish := self._rule.finish:
                designs = zip(worlds, found.channels(hops), found.W)
                found.W = np.array(
                    [finish(self._latest[world].situation, F, W, self.parameters) for world, F, W in designs]
                )
            thetas, W = fix_phases(problems[0], hops, found.whole_theta, found.W)
        else:
            held = [station.held.of(own) for station, own in by_station(worlds)]
            start = (np.concatenate([getattr(each, name) for each in held]) for name in ("theta", "W"))
            found = self._rule.step(self._builder, *start, hops, weights, self.parameters)
            thetas, W = found.whole_theta, found.W
        wsr_only, W = not is_plain_wsr(problems[0]), W * np.sqrt(problems[0].power)
        return [
            Plan(problem, aim.get("taps"), theta, precoder, probing=aim.get("probing"), wsr_only=wsr_only)
            for problem, aim, theta, precoder in zip(problems, aims, thetas, W)
        ]

    def act(self, world: WorldView) -> Array:
        if self._rule.action is not None and not configures(world.config):
            return self._rule.action(self._situation(world, world.known_problem()), self.parameters)
        if self._rule.action or self._rule.forecaster or self._rule.pick:
            [batch] = batches([world], [self.plan(world)])
            return batch.encoded()[0]
        if world.config.action_mode != "priorities" or self._rule.step:
            plan = self.plan(world)
            return world.encode(plan.theta, plan.W, plan.taps, plan.probing, warn=False)
        (problem, factors, aims), [(station, _)] = self._choice(world), by_station([world])
        action, layout = np.zeros(station.action_space.shape, np.float32), station.actions.layout
        # The entry of a user without weight has no effect, and zero is the easiest to imitate.
        wanted = problem.weights > 0
        action[layout["priorities"]] = wanted * priorities_for(wanted * factors, world.config)
        if (aim := aims.get(station.aiming.name)) is not None:
            station.aiming.write(action[None], layout, aim[None])
        if "power" in layout:
            action[layout["power"]] = 1
        return action

    def _with_its_entries(self, world: WorldView, solved: Plan) -> Plan:
        if self._rule.entries is None:
            return solved
        return solved._replace(entries={**solved.entries, **self._rule.entries(world.config, world.slot[1])})

    def _picked(self, world: WorldView) -> Plan:
        assert self._rule.pick is not None
        [(station, own)] = by_station([world])
        station.require_reset()
        theta, W, hops = self._rule.pick(station.builder, station.known.of(own), station.demand.weights[own])
        [problem] = station.problems(own, hops)
        W = W * np.sqrt(problem.power)
        [entries] = station.entries_of_designs(theta[None], W[None], [problem])
        return Plan(problem, None, theta, W, entries=entries)

    def _with_its_action(self, world: WorldView, solved: Plan) -> Plan:
        """A rule that gives its part's entries leaves Θ and W to `best`. A label asks twice in a slot."""
        assert self._rule.action is not None
        assert self._owner is not None
        if world not in self._steered or self._steered[world][0] != world.slot:
            [name] = self._owner.action_sizes()
            entries = self._rule.action(self._situation(world, solved.problem), self.parameters)
            self._steered[world] = world.slot, solved._replace(entries={name: entries.astype(float)})
        return self._steered[world][1]

    def _choice(self, world: WorldView) -> tuple[Problem, Array, dict[str, Any]]:
        """The problem that the rule aims at, the factors of its weights, and the aim by its name."""
        aims = {
            part.aiming.name: part.rule_aim(world, self.parameters) for part in self._parts if part.aiming
        }
        problem = world.known_problem(**aims)
        if self._owner is None or self._rule.factors is None:
            return problem, np.ones(world.config.num_users), aims
        # The factors are kept for the slot, because a label needs both `act` and `plan`.
        if world not in self._latest or self._latest[world].slot != world.slot:
            situation = self._situation(world, problem)
            self._latest[world] = _Scheduled(world.slot, situation, self._schedule(situation))
        return problem, self._latest[world].factors, aims

    def _situation(self, world: WorldView, problem: Problem) -> Any:
        assert self._owner is not None
        [(station, [index])] = by_station([world])
        state = station.demand.states[self._owner.name][index].copy()
        return self._owner.situation(self._builder, problem, state, world.slot[1])

    def _schedule(self, situation: Any) -> Array:
        assert self._rule.factors is not None
        return self._rule.factors(situation, self.parameters)


def situation_in(policy: RulePolicy, world: WorldView) -> Any:
    """What a rule made its latest choice for `world` from."""
    return policy._latest[world].situation


def plans_of(policy: Any, worlds: Sequence[WorldView]) -> list[Plan]:
    """What a built-in policy's `plan` gives for each, as one batch."""
    if isinstance(policy, RulePolicy):
        return policy._plans(worlds)
    return (policy._planner if isinstance(policy, OraclePolicy) else policy).plan_all(worlds)
