"""Our method: ascents from a few choices of users, of which the most promising is finished."""

from collections.abc import Iterable
from typing import NamedTuple

from .._link import amplitudes_of, channel_through, fp_multipliers, precoder_of
from .._numerics import Array, copied, kernel, kernel_or_python, ranked
from .._surfaces import project_blocks
from .ascent import Point, ascend, point_at, surface_at
from .method import Outcome, Task
from .starts import ANYONE, Starts, counts_of, order_of, promise, serving, serving_along, starts_for, waiting

_TRIAL_ITERATIONS = 3
_RACE_ITERATIONS = 4
_SERVED_AMPLITUDE = 0.03
# Up to this many users, every smaller number is considered.
_FEW_USERS = 4
# Shares of the leader's WSR that keep a run in the race, where the leader is unfinished or further on.
_HOPEFUL, _CLOSE = 0.85, 0.95


class Run(NamedTuple):
    point: Point
    wsr: float
    history: list[float]
    converged: bool


class Climber(NamedTuple):
    """What the runs on one task share. No run gets more than `max_iter` iterations in all."""

    task: Task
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
    task = climber.task
    point, history, converged = ascend(point, task.G, task.weights, climber.tol, iterations, held, None)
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
    return Run(more.point, more.wsr, run.history + more.history[1:], more.converged)


@kernel_or_python
def finished(climber: Climber, run: Run) -> Run:
    return run if run.converged else advanced(climber, run, climber.max_iter)


@kernel_or_python
def outcome_of(task: Task, run: Run) -> Outcome:
    # Projecting clears the rounding that the product of all the turns has gathered.
    theta = project_blocks(surface_at(run.point), task.theta)
    F = channel_through(task.H, task.E, task.G, theta)
    W = precoder_of(F, run.point.amplitudes)
    history = run.history[:-1]
    history.append(fp_multipliers(F, W, task.weights)[0])
    return Outcome(theta, W, history, run.converged)


def leaders(runs: Iterable[Run], count: int, share: float = 0.0) -> list[Run]:
    """The best `count` runs, without those under `share` of the very best."""
    best = sorted(runs, key=lambda run: -run.wsr)[:count]
    return [run for run in best if run.wsr >= share * best[0].wsr]


def riemannian(task: Task, tol: float, max_iter: int) -> Outcome:
    """One ascent from the task's own point."""
    F = task.channel(task.theta)
    first = fp_multipliers(F, task.W, task.weights)[0]
    if not max_iter:
        return Outcome(task.theta, task.W, [first], False)
    start = Run(point_at(task.H, task.E, task.theta, amplitudes_of(F, task.W)), first, [first], False)
    run = finished(Climber(task, tol, max_iter), start)
    # The dual's better precoder is a step even where no other follows.
    return outcome_of(task, run._replace(history=run.history * 2) if len(run.history) == 1 else run)


@kernel
def riemannian_search(task: Task, tol: float, max_iter: int) -> Outcome:
    """Find how many users to serve, then let other choices challenge the result."""
    climber, starts = Climber(task, tol, max_iter), starts_for(task)
    order = order_of(starts, ANYONE)
    run = finished(climber, _leader(climber, starts, order))
    served = served_users(run.point.amplitudes, len(order))
    # A lone user starts at its optimum, so in the race it would beat runs that end higher.
    if len(order) > 1 and promise(starts, order[:1]) > run.wsr:
        run = _challenged(climber, run, serving(starts, order[:1]))
    if len(served) <= 2:  # with more, no single one decides much
        if starts.direct:  # the surface may do more for the other user
            run = _challenged(climber, run, serving_along(starts, served[::-1], starts.modes))
        for user in waiting(starts, served)[:1]:
            run = _challenged(climber, run, serving(starts, order_of(starts, user)[: len(served)]))
    return outcome_of(task, run)


@kernel
def _leader(climber: Climber, starts: Starts, order: list[int]) -> Run:
    """Of a race between the most users and the likeliest smaller numbers of them."""
    fullest = trial(climber, _first_start(climber, starts, order))
    fewer, peak = [fullest][1:], 0
    for count in counts_of(starts)[1:-1]:
        highest = max(fullest.wsr, fewer[peak].wsr) if fewer else fullest.wsr
        falling = count >= _FEW_USERS and len(fewer) > 1 and fewer[-1].wsr < fewer[-2].wsr
        if not falling and promise(starts, order[:count]) > highest:
            fewer.append(opening(climber, serving(starts, order[:count])))
            peak = len(fewer) - 1 if fewer[-1].wsr > fewer[peak].wsr else peak
    first, second, rivalled = fullest, fullest, False
    # A start with more users has further to climb, so the one before the highest is the likelier rival.
    for start in fewer[max(peak - 1, 0) : peak + 1]:
        if start.wsr > fullest.wsr * (_HOPEFUL if len(order) > _FEW_USERS else _CLOSE):
            rival = trial(climber, start.point)
            if rival.wsr > first.wsr:
                first, second = rival, first
            elif not rivalled or rival.wsr > second.wsr:
                second = rival
            rivalled = True
    if not rivalled or second.wsr < _HOPEFUL * first.wsr:
        return first
    first, second = advanced(climber, first, _RACE_ITERATIONS), advanced(climber, second, _RACE_ITERATIONS)
    return second if second.wsr > first.wsr else first


@kernel
def _first_start(climber: Climber, starts: Starts, users: list[int]) -> Point:
    """The start for the most users. The two-stage Θ is preferred: it is continuous in the channels."""
    task, usual = climber.task, serving(starts, users)
    if len(users) < len(task.weights):
        return usual
    two_stage = point_at(task.H, task.E, task.theta, usual.amplitudes)
    return two_stage if opening(climber, two_stage).wsr >= _HOPEFUL * opening(climber, usual).wsr else usual


@kernel
def _challenged(climber: Climber, run: Run, point: Point) -> Run:
    challenger = trial(climber, point)
    return finished(climber, challenger) if challenger.wsr > run.wsr else run
