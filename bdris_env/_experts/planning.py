"""A solver's configuration for each slot, whatever the action mode."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from functools import partial
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bdris_solvers import Problem, Solution
from bdris_solvers._link import effective_channels, usual_mixing
from bdris_solvers._methods import Method, solve_batch_quietly, solve_quietly
from bdris_solvers._numerics import Array, expect_work, one_blas_thread
from bdris_solvers._objectives import is_plain_wsr
from bdris_solvers._problems import hardware_for, rate_model_of
from bdris_solvers._surfaces import from_blocks

from .._parts import Config
from .._simulation import WorldView, as_expected, by_station, can_be_rehearsed, known_problems, rehearse
from .._station import Hops, hops_of
from .warm_starts import solve_warm, suits_a_warm_start

# For some worlds: the problem to solve in each, and the taps that extrapolate its channels, if any.
View = Callable[[Sequence[WorldView]], list[tuple[Problem, Array | None]]]


def known_view(worlds: Sequence[WorldView]) -> list[tuple[Problem, Array | None]]:
    return [(problem, None) for problem in known_problems(worlds)]


def true_view(worlds: Sequence[WorldView]) -> list[tuple[Problem, Array | None]]:
    return [(world.true_problem(), None) for world in worlds]


def expect_solving(config: Config, method: Method) -> None:
    """On a first start, a second core can then compile the method's kernels."""
    if can_be_rehearsed(config):
        expect_work(method.name, partial(_rehearse_solving, config, method))


def _rehearse_solving(config: Config, method: Method) -> None:
    solve_quietly(WorldView(rehearse(config), 0).true_problem(), method, max_iter=1)


class Plan(NamedTuple):
    """A solver's configuration for a slot. In a benchmark it is played as it is, whatever the action mode.

    `restarted` says that the method's own answer was under the zero action's, and was replaced.
    `fitted` and `wsr_only` are as in a `Solution`. The parts that `entries` does not name have their actions
    at zero.
    """

    problem: Problem
    taps: Array | None
    theta: Array
    W: Array
    restarted: bool = False
    probing: Array | None = None
    fitted: bool = False
    wsr_only: bool = False
    entries: Mapping[str, Array] = {}


class Planner:
    """Solves what `view` shows. With `fallback`, no plan is worse than the compact zero action."""

    def __init__(self, method: Method, view: View, warm_start: bool = True, fallback: bool = True) -> None:
        self.method, self.view, self.fallback = method, view, fallback
        self.warm_start = warm_start and method.warm_starts
        self._latest: dict[WorldView, tuple[tuple[int, int], Plan]] = {}

    def plan(self, world: WorldView) -> Plan:
        """Asked again in the same slot, it gives the same plan."""
        return self.plan_all([world])[0]

    def plan_all(self, worlds: Sequence[WorldView]) -> list[Plan]:
        if due := [world for world in worlds if self._latest.get(world, (None,))[0] != world.slot]:
            with one_blas_thread:
                for _, members in groupby(due, lambda world: world.config):
                    alike = list(members)
                    self._latest.update(
                        {world: (world.slot, plan) for world, plan in zip(alike, self._plans(alike))}
                    )
        return [self._latest[world][1] for world in worlds]

    def _plans(self, worlds: list[WorldView]) -> Iterator[Plan]:
        """For worlds with the same arguments."""
        shown, taps = zip(*self.view(worlds))
        problems = as_expected(worlds, shown)
        solutions = self._solutions(problems, list(map(self._start, worlds, shown)))
        hops = hops_of(*problems)
        restarted = set()
        thetas, W = np.array([each.theta for each in solutions]), np.array([each.W for each in solutions])
        # `best` starts from far better points for another objective, and the others know nothing of it.
        if self.fallback and is_plain_wsr(problems[0]):
            builder = next(by_station(worlds))[0].builder
            zero = builder.two_stage(hops)
            weights = np.array([each.weights for each in problems])
            least = np.vecdot(weights, builder.reception(zero, hops, hops, weights).rates) * (1 - 1e-9)
            restarted = {place for place, each in enumerate(solutions) if each.wsr < least[place]}
        for place in restarted:
            # Climbing from the zero action's point keeps the label continuous where this is the rule.
            start = from_blocks(zero.of([place]).theta[0]), zero.W[place] * np.sqrt(problems[place].power)
            again = solve_quietly(problems[place], self.method, start)
            thetas[place], W[place] = (again.theta, again.W) if again.wsr >= least[place] else start
        thetas, W = fix_phases(problems[0], hops, thetas, W)
        entries = next(by_station(worlds))[0].entries_of_designs(thetas, W, problems)
        for place, found in enumerate(solutions):
            plan = Plan(shown[place], taps[place], thetas[place], W[place], place in restarted)
            yield plan._replace(fitted=found.fitted, wsr_only=found.wsr_only, entries=entries[place])

    def _solutions(self, problems: Sequence[Problem], starts: Sequence[Plan | None]) -> list[Solution]:
        """The cold starts are one batch, and the warm ones another."""
        cold = iter(
            solve_batch_quietly([each for each, start in zip(problems, starts) if not start], self.method)
        )
        started = [(each, start.theta, start.W) for each, start in zip(problems, starts) if start]
        warm = iter(solve_warm(self.method, *zip(*started)) if started else ())
        return [next(warm if start else cold) for start in starts]

    def _start(self, world: WorldView, problem: Problem) -> Plan | None:
        slot, last = self._latest.get(world, ((0, 0), None))
        same_episode = last is not None and self.warm_start and slot[0] == world.slot[0]
        return last if last and same_episode and suits_a_warm_start(problem, last.problem, last.W) else None


def fix_phases(problem: Problem, hops: Hops, theta: Array, W: Array) -> tuple[Array, Array]:
    """Pin the free phases of a batch like `problem`: tr F and each f_k^H w_k become real and positive."""
    hardware = hardware_for(problem)
    F = effective_channels(hardware.spread(hops.H), hardware.reflected(theta[:, None], hops.E), hops.G)
    if problem.G is None and hardware.as_designed:
        phases = np.exp(1j * np.angle(np.trace(F, axis1=1, axis2=2)))[:, None, None]
        theta, F = theta * phases, F / phases
    if not (
        model := rate_model_of(problem)
    ).as_in_the_paper:  # then a stream's f is the sum of its receivers'
        receivers = usual_mixing(model, F.shape[1]) != 0
        F = F[..., : len(receivers)] @ receivers
    return theta, W * np.exp(-1j * np.angle(np.vecdot(F.mT, W.mT)))[:, None]
