"""The strongest search: every number of users, then changes to who is served, and random surfaces."""

from collections.abc import Iterable

import numpy as np

from .._numerics import leaders
from .._problems import Outcome, ReducedProblem
from .riemannian import Climber, Run, advanced, finished, opening, outcome_of, served_users, trial
from .starts import ANYONE, Starts, counts_of, order_of, promise, serving, serving_along, starts_for, waiting

_SEARCH_TOL = 10  # times the tolerance of the last ascent
_ROUNDS = 4
_MOST_COUNTS = 6
_WORTH_MORE = 1.002
# Shares of the best WSR so far: what a set of users must promise, and what a run needs to be finished.
_HOPE, _IN_REACH = 0.97, 0.8
# How many of the waiting users, and of the served ones with the least power, a round considers.
_CANDIDATES = 4
_RANDOM_SURFACES = 5


def best_search(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    climber, starts = Climber(reduced, _SEARCH_TOL * tol, max_iter), starts_for(reduced)
    order, rng = order_of(starts, ANYONE), np.random.default_rng(0)
    choices = [order[:count] for count in counts_of(starts)]
    tried = set(map(frozenset, choices))
    trials = [trial(climber, _better_opening(climber, starts, users).point) for users in choices]
    [best] = leaders((advanced(climber, run, max_iter) for run in leaders(trials, _MOST_COUNTS)), 1)
    for _ in range(_ROUNDS):
        before, served = best.value, served_users(best.point.amplitudes, len(order))
        near = {frozenset(users): users for users in _neighbours(starts, served)}
        # More users start lower and climb for longer, so sets of each size have a race of their own.
        for count in range(len(served) - 1, len(served) + 2):
            sets = [
                users
                for key, users in near.items()
                if len(key) == count and key not in tried and promise(starts, users) > _HOPE * best.value
            ]
            best = _race(climber, [_better_opening(climber, starts, users) for users in sets], best)
        tried |= near.keys()
        served = served_users(best.point.amplitudes, len(order))
        for users, surfaces in ((served, _RANDOM_SURFACES), (_with_one_more(starts, served, order), 2)):
            if users and promise(starts, users) > _WORTH_MORE * best.value:
                rows = rng.standard_normal((surfaces, len(users), 2 * reduced.E.shape[1])).view(complex)
                best = _race(
                    climber, [opening(climber, serving_along(starts, users, each)) for each in rows], best
                )
        if best.value <= _WORTH_MORE * before:
            break
    return outcome_of(reduced, advanced(climber._replace(tol=tol), best, max_iter))


def _better_opening(climber: Climber, starts: Starts, users: list[int]) -> Run:
    """With a direct link, the surface may either add to it or open directions of its own."""
    points = [
        serving(starts, users),
        *([serving_along(starts, users, starts.modes)] if starts.direct else []),
    ]
    return leaders((opening(climber, point) for point in points), 1)[0]


def _with_one_more(starts: Starts, served: list[int], order: list[int]) -> list[int]:
    """Empty if no more can be served."""
    return [*served, next(k for k in order if k not in served)] if len(served) < len(order) else []


def _neighbours(starts: Starts, served: list[int]) -> Iterable[list[int]]:
    """Sets of users near `served`: led by a newcomer, or with one user more, fewer or exchanged."""
    newcomers, weakest = waiting(starts, served)[:_CANDIDATES], served[-_CANDIDATES:]
    for newcomer in newcomers:
        order = order_of(starts, newcomer)
        yield from (order[: len(served)], order[: len(served) + 1])
        if len(served) < len(starts.strengths):
            yield [*served, newcomer]
        for leaver in weakest:
            yield [newcomer if user == leaver else user for user in served]
    for leaver in weakest if len(served) > 1 else ():
        yield [user for user in served if user != leaver]


def _race(climber: Climber, openings: list[Run], best: Run) -> Run:
    """Ever fewer runs get ever more iterations. Returns `best` unless one of them passes it."""
    runs = leaders((trial(climber, run.point) for run in leaders(openings, 6)), 3, 0.7)
    runs = leaders((advanced(climber, run, 6) for run in runs), 2, 0.97)
    return leaders(
        [best, *(finished(climber, run) for run in runs if run.value > _IN_REACH * best.value)], 1
    )[0]
