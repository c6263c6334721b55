"""The strongest search: every number of users, then changes to who is served, and random surfaces."""

from collections.abc import Iterable

import numpy as np

from ._ascent import Point
from ._method import Outcome, Task
from ._problem import Problem
from ._riemannian import Climber, Run, leaders
from ._runtime import Array
from ._starts import Starts

_SEARCH_TOL = 10  # times the tolerance of the last ascent
_ROUNDS = 4
_WORTH_ANOTHER_ROUND = 1.002
# How many of the waiting users, and of the served ones with the least power, a round considers.
_CANDIDATES = 4
_RANDOM_SURFACES = 5
_WEIGHT_BITS = 36


def canonical(problem: Problem) -> tuple[Problem, Array, float]:
    """The problem with its users sorted and weights of mean 1; the users' order; and the weights' scale.

    An ascent amplifies rounding. Only identical input makes the result blind to order and scale.
    """
    heaviest = problem.weights.max() or 1.0
    mantissas, exponents = np.frexp(problem.weights / heaviest)
    weights = np.ldexp(np.round(mantissas * 2.0**_WEIGHT_BITS), exponents - _WEIGHT_BITS)
    links = problem.H if problem.G is None else np.vstack([problem.G, problem.H])
    order = np.lexsort(np.vstack([problem.noise, weights, links.imag, links.real]))
    mean = weights[order].mean() or 1.0
    H, G = problem.H[:, order], None if problem.G is None else problem.G[:, order]
    weights, noise = weights[order] / mean, problem.noise[order]
    return Problem(H, problem.E, problem.power, G, weights, noise, problem.group_size), order, heaviest * mean


def best_search(task: Task, tol: float, max_iter: int) -> Outcome:
    climber, starts = Climber(task, _SEARCH_TOL * tol, max_iter), Starts(task)
    order, rng = starts.order(), np.random.default_rng(0)
    choices = [order[:count] for count in starts.counts()]
    tried = set(map(frozenset, choices))
    trials = [climber.trial(starts.serving(users)) for users in choices]
    [best] = leaders(map(climber.advance, leaders(trials, 6, 0.6)), 1)
    for _ in range(_ROUNDS):
        before, served = best.wsr, best.served()[: starts.most_users]
        new = {frozenset(users): users for users in _neighbours(starts, served)}
        changed = [starts.serving(users) for key, users in new.items() if key not in tried]
        tried |= new.keys()
        shape = (_RANDOM_SURFACES, len(served), 2 * task.E.shape[1])
        turned = [starts.serving(served, rows) for rows in rng.standard_normal(shape).view(complex)]
        [best] = leaders([best, *_race(climber, changed), *_race(climber, turned)], 1)
        if best.wsr <= _WORTH_ANOTHER_ROUND * before:
            break
    climber = climber._replace(tol=tol)
    return climber.outcome(climber.advance(best))


def _neighbours(starts: Starts, served: list[int]) -> Iterable[list[int]]:
    """Sets of users near `served`: led by a newcomer, or with one user more, fewer or exchanged."""
    newcomers, weakest = starts.waiting(served)[:_CANDIDATES], served[-_CANDIDATES:]
    for newcomer in newcomers:
        order = starts.order(newcomer)
        yield from (order[: len(served)], order[: len(served) + 1])
        if len(served) < starts.most_users:
            yield [*served, newcomer]
        for leaver in weakest:
            yield [newcomer if user == leaver else user for user in served]
    for leaver in weakest if len(served) > 1 else ():
        yield [user for user in served if user != leaver]


def _race(climber: Climber, points: list[Point]) -> list[Run]:
    """Ever fewer runs get ever more iterations."""
    runs = leaders((climber.trial(point, 0) for point in points), 10)
    runs = leaders((climber.trial(run.point) for run in runs), 4, 0.7)
    runs = leaders((climber.advance(run, 6) for run in runs), 2, 0.9)
    return [climber.finish(run) for run in runs]
