"""A solver's configuration for each slot, whatever the action mode."""

from collections.abc import Callable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bdris_solvers import Problem, Solution
from bdris_solvers._link import regularised_zero_forcing
from bdris_solvers._methods import solve_batch_quietly, solve_quietly
from bdris_solvers._numerics import Array, one_blas_thread
from bdris_solvers._problems import hardware_for, normalised_channels, wants_wsr_alone
from bdris_solvers._surfaces import from_blocks, into_subspace

from .._simulation import WorldView
from .._station import Builder, Links, Setting

# Two-stage would keep its first Θ, manifold would project its progress away, and best searches anyway.
_ALWAYS_COLD = ("two-stage", "manifold", "best")
# A user with less than this share of an equal split of the power is given that much before a warm start.
_REVIVED_SHARE = 0.3
_MOST_FAINT_USERS = 0.25
# After a larger relative change of H, a warm start is slower than a cold one.
_LARGEST_CHANGE = 0.2
# Warm starts spend part of the time they save on a tighter stop, or they would lag behind the channel.
_WARM_TOL = 4e-4


# The problem to solve in a world, and the taps that extrapolate its channels, if any.
View = Callable[[WorldView], tuple[Problem, Array | None]]


def known_view(world: WorldView) -> tuple[Problem, None]:
    return world.known_problem(), None


def true_view(world: WorldView) -> tuple[Problem, None]:
    return world.true_problem(), None


class Plan(NamedTuple):
    """`restarted` says that the method's own answer was under the zero action's, and was replaced.

    `fitted` and `wsr_only` are as in a `Solution`.
    """

    problem: Problem
    taps: Array | None
    theta: Array
    W: Array
    restarted: bool = False
    probing: Array | None = None
    fitted: bool = False
    wsr_only: bool = False


class _Floor(NamedTuple):
    wsr: float
    setting: Setting


class Planner:
    """Solves what `view` shows with `method`. With `floor`, no plan is worse than the compact zero action."""

    def __init__(self, method: str, view: View, warm_start: bool = True, floor: bool = True) -> None:
        self.method, self.view, self.floor = method, view, floor
        self.warm_start = warm_start and method not in _ALWAYS_COLD
        self._latest: dict[WorldView, tuple[tuple[int, int], Plan]] = {}

    def plan(self, world: WorldView) -> Plan:
        """Asked again in the same slot, it gives the same plan."""
        self.plan_all([world])
        return self._latest[world][1]

    def plan_all(self, worlds: Sequence[WorldView]) -> None:
        """Make the plans that `plan` would. The cold starts are solved as one batch."""
        if due := [world for world in worlds if self._latest.get(world, (None,))[0] != world.slot]:
            with one_blas_thread:
                problems, taps = zip(*map(self.view, due))
                floors = _floors(due, problems) if self.floor else [None] * len(due)
                plans = map(self._plan, problems, taps, self._solutions(due, problems), floors)
                self._latest.update((world, (world.slot, plan)) for world, plan in zip(due, plans))

    def _solutions(self, worlds: list[WorldView], problems: Sequence[Problem]) -> list[Solution]:
        starts = list(map(self._start, worlds, problems))
        cold = iter(
            solve_batch_quietly([each for each, start in zip(problems, starts) if not start], self.method)
        )
        return [
            solve_quietly(problem, self.method, start, _WARM_TOL) if start else next(cold)
            for problem, start in zip(problems, starts)
        ]

    def _start(self, world: WorldView, problem: Problem) -> tuple[Array, Array] | None:
        slot, last = self._latest.get(world, ((0, 0), None))
        return _warm_start(problem, last) if last and self.warm_start and slot[0] == world.slot[0] else None

    def _plan(self, problem: Problem, taps: Array | None, solution: Solution, floor: _Floor | None) -> Plan:
        point, restarted = (solution.theta, solution.W), False
        if floor and solution.wsr < floor.wsr:
            # Climbing from the zero action's point keeps the label continuous where this is the rule.
            start = from_blocks(floor.setting.theta[0]), floor.setting.W[0] * np.sqrt(problem.power)
            solution, restarted = solve_quietly(problem, self.method, start), True
            point = (solution.theta, solution.W) if solution.wsr >= floor.wsr else start
        return Plan(
            problem,
            taps,
            *fix_phases(problem, *point),
            restarted,
            fitted=solution.fitted,
            wsr_only=solution.wsr_only,
        )


def _floors(worlds: Sequence[WorldView], problems: Sequence[Problem]) -> Iterator[_Floor | None]:
    """The zero action's, as a batch for each run of worlds that are alike."""

    def kind(pair: tuple[WorldView, Problem]) -> tuple[object, ...]:
        world, problem = pair
        return wants_wsr_alone(problem), hardware_for(problem), world.config.sizes, world.config.direct_link

    for (has_floor, *_), members in groupby(zip(worlds, problems), kind):
        (world, *_), alike = zip(*members)
        # `best` starts from far better points for another objective, and the others know nothing of it.
        if not has_floor:
            yield from [None] * len(alike)
            continue
        links = Links(*map(np.array, zip(*map(normalised_channels, alike))))
        zero = Builder(world.config).two_stage(links)
        for place, (problem, rates) in enumerate(zip(alike, zero.rates(links))):
            yield _Floor(problem.weights @ rates * (1 - 1e-9), zero.of(place))


def links_of(problem: Problem) -> Links:
    return Links(*(array[None] for array in normalised_channels(problem)))


def _channel(problem: Problem, theta: Array) -> Array:
    return hardware_for(problem).channel(*normalised_channels(problem), theta[None])


def _warm_start(problem: Problem, last: Plan) -> tuple[Array, Array] | None:
    """The last solution with a beam for every user, or None where a warm start would lose rate.

    FP never brings back a beam that has reached zero, and a warm Θ keeps favouring the users it served.
    So where the choice of users matters, or groups or hardware make many local optima, the start is cold.
    """
    W = last.W / np.sqrt(problem.power)
    faint = np.sum(np.abs(W) ** 2, axis=0) < _REVIVED_SHARE / W.shape[1]
    if (
        faint.mean() > _MOST_FAINT_USERS
        or not hardware_for(problem).plain
        or problem.group_size not in (None, len(problem.H))
        or not np.array_equal(problem.weights, last.problem.weights)
        or np.linalg.norm(problem.H - last.problem.H) > _LARGEST_CHANGE * np.linalg.norm(problem.H)
    ):
        return None
    theta = into_subspace(last.theta[None], *normalised_channels(problem)[:2])[0]
    beams = regularised_zero_forcing(_channel(problem, theta))
    return theta, np.where(faint, np.sqrt(_REVIVED_SHARE) * beams, W)


def fix_phases(problem: Problem, theta: Array, W: Array) -> tuple[Array, Array]:
    """(Θ, W) with the phases that are free pinned: tr F and each f_k^H w_k real and positive."""
    F = _channel(problem, theta)
    if problem.G is None and hardware_for(problem).as_designed:
        phase = np.exp(1j * np.angle(np.trace(F)))
        theta, F = theta * phase, F / phase
    return theta, W * np.exp(-1j * np.angle(np.vecdot(F.T, W.T)))
