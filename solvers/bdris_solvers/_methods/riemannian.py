"""Our method: ascents from a few choices of users, of which the most promising is finished."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from .._link import amplitudes_of, fp_multipliers, precoder_of
from .._numerics import Array
from .._surfaces import project_stack
from .ascent import Point, ascend, point_at
from .method import Outcome, Task
from .starts import Starts

_TRIAL_ITERATIONS = 3
_RACE_ITERATIONS = 4
_SERVED_AMPLITUDE = 0.03
# Up to this many users, every smaller number is considered.
_FEW_USERS = 4
# Shares of the leader's WSR that keep a run in the race, where the leader is unfinished or further on.
_HOPEFUL, _CLOSE = 0.85, 0.95


class Run(NamedTuple):
    point: Point
    history: list[float]
    converged: bool = False

    @property
    def wsr(self) -> float:
        return self.history[-1]

    def served(self) -> list[int]:
        return served_users(self.point.amplitudes)


def served_users(amplitudes: Array) -> list[int]:
    """Those who have a share of the power, the largest first."""
    sizes = np.abs(amplitudes)
    return np.argsort(-sizes)[: np.count_nonzero(sizes > _SERVED_AMPLITUDE * sizes.max())].tolist()


class Climber(NamedTuple):
    """Advances runs on one task. No run gets more than `max_iter` iterations in all."""

    task: Task
    tol: float
    max_iter: int

    def trial(self, point: Point, iterations: int = _TRIAL_ITERATIONS) -> Run:
        """The first iterations, which leave the powers as they are."""
        iterations = min(iterations, self.max_iter)
        return Run(*ascend(point, self.task.G, self.task.weights, self.tol, iterations, iterations, None))

    def advance(self, run: Run, iterations: int | None = None) -> Run:
        left = self.max_iter + 1 - len(run.history)
        allowed = left if iterations is None else min(iterations, left)
        point, history, converged = ascend(
            run.point, self.task.G, self.task.weights, self.tol, allowed, 0, None
        )
        return Run(point, run.history + history[1:], converged)

    def finish(self, run: Run) -> Run:
        return run if run.converged else self.advance(run)

    def outcome(self, run: Run) -> Outcome:
        # Projecting clears the rounding that the product of all the turns has gathered.
        theta = project_stack(run.point.frame.mT @ run.point.frame, self.task.theta)
        F = self.task.channel(theta)
        W = precoder_of(F, run.point.amplitudes)
        return Outcome(theta, W, [*run.history[:-1], self.wsr(F, W)], run.converged)

    def wsr(self, F: Array, W: Array) -> float:
        return fp_multipliers(F, W, self.task.weights)[0]


def leaders(runs: Iterable[Run], count: int, share: float = 0.0) -> list[Run]:
    """The best `count` runs, without those under `share` of the very best."""
    ranked = sorted(runs, key=lambda run: -run.wsr)[:count]
    return [run for run in ranked if run.wsr >= share * ranked[0].wsr]


def riemannian(task: Task, tol: float, max_iter: int) -> Outcome:
    """One ascent from the task's own point."""
    climber, F = Climber(task, tol, max_iter), task.channel(task.theta)
    first = climber.wsr(F, task.W)
    if not max_iter:
        return Outcome(task.theta, task.W, [first], False)
    run = climber.advance(Run(point_at(task.H, task.E, task.theta, amplitudes_of(F, task.W)), [first]))
    # The dual's better precoder is a step even where no other follows.
    return climber.outcome(run._replace(history=run.history * 2) if len(run.history) == 1 else run)


def riemannian_search(task: Task, tol: float, max_iter: int) -> Outcome:
    """Find how many users to serve, then let other choices challenge the result."""
    climber, starts = Climber(task, tol, max_iter), Starts(task)
    order = starts.order()
    fullest = climber.trial(_first_start(climber, starts, order))
    fewer: list[Run] = []
    for count in starts.counts()[1:-1]:
        highest = max(run.wsr for run in [fullest, *fewer])
        falling = count >= _FEW_USERS and len(fewer) > 1 and fewer[-1].wsr < fewer[-2].wsr
        if not falling and starts.promise(order[:count]) > highest:
            fewer.append(climber.trial(starts.serving(order[:count]), 0))
    needed = fullest.wsr * (_HOPEFUL if len(order) > _FEW_USERS else _CLOSE)
    # A start with more users has further to climb, so the one before the highest is the likelier rival.
    peak = max(range(len(fewer)), key=lambda place: fewer[place].wsr, default=0)
    rivals = [climber.trial(run.point) for run in fewer[max(peak - 1, 0) : peak + 1] if run.wsr > needed]
    runs = leaders([fullest, *rivals], 2, _HOPEFUL)
    if len(runs) > 1:
        runs = leaders((climber.advance(run, _RACE_ITERATIONS) for run in runs), 1)
    run = climber.finish(runs[0])

    for point in _challengers(starts, order, run):
        if (challenger := climber.trial(point)).wsr > run.wsr:
            run = climber.finish(challenger)
    return climber.outcome(run)


def _first_start(climber: Climber, starts: Starts, users: list[int]) -> Point:
    """The start for the most users. The two-stage Θ is preferred: it is continuous in the channels."""
    task, ranked = climber.task, starts.serving(users)
    if len(users) < len(task.weights):
        return ranked
    two_stage = point_at(task.H, task.E, task.theta, ranked.amplitudes)
    return two_stage if climber.trial(two_stage, 0).wsr >= _HOPEFUL * climber.trial(ranked, 0).wsr else ranked


def _challengers(starts: Starts, order: list[int], run: Run) -> Iterator[Point]:
    served = run.served()[: starts.most_users]
    # A lone user starts at its optimum, so in the race it would beat runs that end higher.
    if len(order) > 1 and starts.promise(order[:1]) > run.wsr:
        yield starts.serving(order[:1])
    if len(served) <= 2:  # with more, no single one decides much
        if starts.direct:  # the surface may do more for the other user
            yield starts.serving(served[::-1], starts.modes)
        yield from (starts.serving(starts.order(user)[: len(served)]) for user in starts.waiting(served)[:1])
