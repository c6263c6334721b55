"""Every method on a link other than the paper's.

The others solve the WSR of single-antenna users, and their answer is scored on the link. `best` races the
answers to simpler problems, and a few other starts, on the link's own surrogate.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._problems import (
    Outcome,
    Problem,
    Solution,
    normalised_channels,
    rate_model_of,
    varied,
)
from .absent_users import Start, needed_users, solve_for_needed_users
from .catalogue import Limits
from .found import Found, best_found, found_from, found_in
from .link_search import LinkSearch
from .on_hardware import solution_at

_CLOSE = 0.95
_BEYOND_THE_WSR = (
    *("access", "decoding_order", "user_antennas", "streams", "eavesdroppers", "targets"),
    *("min_target_power_dbm", "min_rate_bps_hz", "objective"),
)

Solve = Callable[[Problem, Start], Solution]


def solve_as_plain_wsr(problem: Problem, start: Start, solve: Solve) -> Solution:
    """Each stream is for one of its user's strongest antennas, and a common stream stays silent."""
    model, plain = rate_model_of(problem), _plain_wsr(problem)
    found = solve(plain, start and (start[0], start[1][:, : model.users * model.streams]))
    W = np.pad(found.W, [(0, 0), (0, model.common * 1)])
    scored = solution_at(problem, Outcome(found.theta[None], W / np.sqrt(problem.power), [0.0], True))
    return replace(found, W=W, rates=scored.rates, wsr=scored.wsr)


def _plain_wsr(problem: Problem) -> Problem:
    model, columns = rate_model_of(problem), np.arange(problem.H.shape[1])
    if model.streams < model.antennas:
        strengths = model.strengths(*normalised_channels(problem))
        ranked = np.argsort(-strengths.reshape(model.users, -1), kind="stable")[:, : model.streams]
        columns = (ranked + columns[:: model.antennas, None]).ravel()
    owners = columns // model.antennas
    return varied(
        problem,
        H=problem.H.take(columns, 1),
        G=None if problem.G is None else problem.G.take(columns, 1),
        weights=problem.weights[owners],
        noise=problem.noise[owners],
        sectors=problem.sectors and tuple(problem.sectors[owner] for owner in owners),
        **{name: getattr(Problem, name) for name in _BEYOND_THE_WSR},
    )


def solve_link(problem: Problem, start: Start, limits: Limits, solve: Solve) -> Solution:
    """`solve` is `best` itself, for simpler problems. Their answers make the orderings between links hold."""
    search, model = LinkSearch(problem, limits), rate_model_of(problem)
    found = [] if start is None else [found_from(problem, *start)]
    if not needed_users(problem).all():
        found.append(found_in(problem, solve_for_needed_users(problem, None, solve)))
    if model.targets:
        found.append(
            found_in(problem, solve(varied(problem, targets=None, min_target_power_dbm=None), start))
        )
        if search.rank(found[-1])[0] == 0:
            return best_found(problem, found, search.rank)
    elif (model.antennas > 1 or model.eavesdroppers) and not search.objective.serves_everyone:
        found.append(found_in(problem, solve(_plain_wsr(problem), None)))
    crowded = model.users > 1 and model.beams > problem.E.shape[1]
    if model.antennas > 1 and (search.many_optima or crowded):
        found.append(_with_one_antenna_fewer(problem, solve))
    without_common = model.common and not search.objective.serves_everyone
    if without_common:
        found.append(_without_common(problem, solve))
    found += search.improve(found)
    if model.common and model.users == 2:
        found += [_as_noma(problem, order, solve) for order in ((0, 1), (1, 0))]
    if model.common and not without_common and max(map(search.rank, found)) < (0, _sdma_ceiling(problem)):
        found.append(simpler := _without_common(problem, solve))
        if search.rank(simpler)[1] > _CLOSE * max(map(search.rank, found))[1]:
            found += search.with_a_common_stream(simpler)
    return best_found(problem, found, search.rank)


def _without_common(problem: Problem, solve: Solve) -> Found:
    found = found_in(problem, solve(varied(problem, access=Problem.access), None))
    return found._replace(W=np.pad(found.W, [(0, 0), (0, 1)]))


def _as_noma(problem: Problem, order: tuple[int, int], solve: Solve) -> Found:
    """NOMA for two users is RSMA in which the stream that is decoded first is the common one."""
    found = found_in(problem, solve(varied(problem, access="noma", decoding_order=order), None))
    W = np.pad(found.W, [(0, 0), (0, 1)])
    W[:, [order[0], -1]] = W[:, [-1, order[0]]]
    return found._replace(W=W)


def _with_one_antenna_fewer(problem: Problem, solve: Solve) -> Found:
    model = rate_model_of(problem)
    kept, streams = (
        np.arange(model.user_columns) % model.antennas < model.antennas - 1,
        min(model.streams, model.antennas - 1),
    )
    H, G = problem.H.compress(kept, 1), None if problem.G is None else problem.G.compress(kept, 1)
    found = found_in(
        problem, solve(varied(problem, H=H, G=G, user_antennas=model.antennas - 1, streams=streams), None)
    )
    W = np.zeros((len(found.W), model.beams), complex)
    W[:, np.arange(model.beams) % model.streams < streams] = found.W
    return found._replace(W=W)


def _sdma_ceiling(problem: Problem) -> float:
    """On the lowest weighted rate. Under SDMA, the users' SINR/(1 + SINR) sum to less than L."""
    K, L = np.count_nonzero(problem.weights), problem.E.shape[1]
    return problem.weights.max() * np.log2(K / (K - L)) if K > L else np.inf
