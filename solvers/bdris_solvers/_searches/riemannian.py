"""Our method: ascents from a few choices of users, of which the most promising is finished."""

from typing import NamedTuple

import numpy as np

from .._link import amplitudes_of, channel_through, fp_multipliers, precoder_of
from .._numerics import Array, copied, kernel, kernel_or_python, ranked
from .._problems import Outcome, ReducedProblem
from .._surfaces import project_blocks
from .ascent import Point, ascend, point_at, surface_at
from .pairing import evened_start
from .starts import ANYONE, Starts, counts_of, order_of, promise, serving, serving_along, starts_for, waiting

_TRIAL_ITERATIONS = 3
_RACE_ITERATIONS = 4
_SERVED_AMPLITUDE = 0.03
# Up to this many users, every smaller number is considered.
_FEW_USERS = 4
# Shares of the leader's WSR that keep a run in the race, where the leader is unfinished or further on.
_HOPEFUL, _CLOSE = 0.85, 0.95
# Paired modes are the better start where each user is promised this many bit/s/Hz, if they keep this share.
_HIGH_RATE, _KEPT_PROMISE = 5.5, 0.72
# From there an ascent gains little in each iteration, and the usual tolerance would end it too soon.
_TOL_AFTER_PAIRING = 0.3


class Run(NamedTuple):
    point: Point
    value: float
    history: list[float]
    converged: bool


class Climber(NamedTuple):
    """What the runs on one problem share. No run gets more than `max_iter` iterations in all."""

    reduced: ReducedProblem
    tol: float
    max_iter: int


@kernel_or_python
def served_users(amplitudes: Array, most: int) -> list[int]:
    """Those who have a share of the power, the largest first."""
    sizes = copied(amplitudes)
    for k in range(len(sizes)):
        sizes[k] = abs(sizes[k])
    order = ranked(sizes)
    return [int(user) for user in order[:most] if sizes[user] > _SERVED_AMPLITUDE * sizes[order[0]]]


@kernel_or_python
def _ascent(climber: Climber, point: Point, iterations: int, held: int) -> Run:
    reduced = climber.reduced
    point, history, converged = ascend(point, reduced.G, reduced.weights, climber.tol, iterations, held, None)
    return Run(point, history[-1], history, converged)


@kernel_or_python
def opening(climber: Climber, point: Point) -> Run:
    return _ascent(climber, point, 0, 0)


@kernel_or_python
def trial(climber: Climber, point: Point) -> Run:
    """The first iterations, which leave the powers as they are."""
    iterations = min(_TRIAL_ITERATIONS, climber.max_iter)
    return _ascent(climber, point, iterations, iterations)


@kernel_or_python
def advanced(climber: Climber, run: Run, iterations: int) -> Run:
    more = _ascent(climber, run.point, min(iterations, climber.max_iter + 1 - len(run.history)), 0)
    return Run(more.point, more.value, run.history + more.history[1:], more.converged)


@kernel_or_python
def finished(climber: Climber, run: Run) -> Run:
    return run if run.converged else advanced(climber, run, climber.max_iter)


@kernel_or_python
def outcome_of(reduced: ReducedProblem, run: Run) -> Outcome:
    # Projecting clears the rounding that the product of all the turns has gathered.
    theta = project_blocks(surface_at(run.point), reduced.theta)
    F = channel_through(reduced.H, reduced.E, reduced.G, theta)
    W = precoder_of(F, run.point.amplitudes)
    history = run.history[:-1]
    history.append(fp_multipliers(F, W, reduced.weights)[0])
    return Outcome(theta, W, history, run.converged)


def run_riemannian(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    """One ascent from the problem's own point."""
    F = reduced.channel(reduced.theta)
    first = fp_multipliers(F, reduced.W, reduced.weights)[0]
    if not max_iter:
        return Outcome(reduced.theta, reduced.W, [first], False)
    start = Run(
        point_at(reduced.H, reduced.E, reduced.theta, amplitudes_of(F, reduced.W)), first, [first], False
    )
    run = finished(Climber(reduced, tol, max_iter), start)
    # The dual's better precoder is a step even where no other follows.
    return outcome_of(reduced, run._replace(history=run.history * 2) if len(run.history) == 1 else run)


def riemannian_search(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    return _search(reduced, tol, max_iter, True)


def unpaired_search(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    """The same without the start from paired modes."""
    return _search(reduced, tol, max_iter, False)


@kernel
def _search(reduced: ReducedProblem, tol: float, max_iter: int, may_pair: bool) -> Outcome:
    """Find how many users to serve, then let other choices challenge the result."""
    climber, starts = Climber(reduced, tol, max_iter), starts_for(reduced)
    order = order_of(starts, ANYONE)
    start, paired = _first_start(climber, starts, order, may_pair)
    if paired:
        climber = Climber(reduced, _TOL_AFTER_PAIRING * tol, max_iter)
    run = finished(climber, _leader(climber, starts, order, start))
    served = served_users(run.point.amplitudes, len(order))
    # A lone user starts at its optimum, so in the race it would beat runs that end higher.
    if len(order) > 1 and promise(starts, order[:1]) > run.value:
        run = _challenged(climber, run, serving(starts, order[:1]))
    if len(served) <= 2:  # with more, no single one decides much
        if starts.direct:  # the surface may do more for the other user
            run = _challenged(climber, run, serving_along(starts, served[::-1], starts.modes))
        for user in waiting(starts, served)[:1]:
            run = _challenged(climber, run, serving(starts, order_of(starts, user)[: len(served)]))
    return outcome_of(reduced, run)


@kernel
def _leader(climber: Climber, starts: Starts, order: list[int], fullest_start: Point) -> Run:
    """Of a race between the most users and the likeliest smaller numbers of them."""
    fullest = trial(climber, fullest_start)
    fewer, peak = [fullest][1:], 0
    for count in counts_of(starts)[1:-1]:
        highest = max(fullest.value, fewer[peak].value) if fewer else fullest.value
        falling = count >= _FEW_USERS and len(fewer) > 1 and fewer[-1].value < fewer[-2].value
        if not falling and promise(starts, order[:count]) > highest:
            fewer.append(opening(climber, serving(starts, order[:count])))
            peak = len(fewer) - 1 if fewer[-1].value > fewer[peak].value else peak
    first, second, rivalled = fullest, fullest, False
    # A start with more users has further to climb, so the one before the highest is the likelier rival.
    for start in fewer[max(peak - 1, 0) : peak + 1]:
        if start.value > fullest.value * (_HOPEFUL if len(order) > _FEW_USERS else _CLOSE):
            rival = trial(climber, start.point)
            if rival.value > first.value:
                first, second = rival, first
            elif not rivalled or rival.value > second.value:
                second = rival
            rivalled = True
    if not rivalled or second.value < _HOPEFUL * first.value:
        return first
    first, second = advanced(climber, first, _RACE_ITERATIONS), advanced(climber, second, _RACE_ITERATIONS)
    return second if second.value > first.value else first


@kernel
def _first_start(climber: Climber, starts: Starts, users: list[int], may_pair: bool) -> tuple[Point, bool]:
    """The start for the most users, and whether it pairs modes.

    Below a high SNR the two-stage Θ is preferred: it is continuous in the channels.
    """
    reduced = climber.reduced
    promised = promise(starts, users)
    weight = 0.0
    for user in users:
        weight += reduced.weights[user]
    can_pair = may_pair and len(users) > 1 and len(reduced.theta) == 1 and not starts.direct
    if can_pair and promised > _HIGH_RATE * weight:
        paired = evened_start(starts, np.array(users))
        if opening(climber, paired).value > _KEPT_PROMISE * promised:
            return paired, True
    usual = serving(starts, users)
    if len(users) < len(reduced.weights):
        return usual, False
    two_stage = point_at(reduced.H, reduced.E, reduced.theta, usual.amplitudes)
    good_enough = opening(climber, two_stage).value >= _HOPEFUL * opening(climber, usual).value
    return two_stage if good_enough else usual, False


@kernel
def _challenged(climber: Climber, run: Run, point: Point) -> Run:
    challenger = trial(climber, point)
    return finished(climber, challenger) if challenger.value > run.value else run
