"""The methods on the ideal surface: scale, reduce, start, run, lift."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from .._compact import coupled_surface, default_coupling
from .._hardware import through
from .._link import batch_rates, channel_through, matched_filter, on_power_sphere, regularised_zero_forcing
from .._numerics import Array, assign, check, kernel, product
from .._problems import Problem, Solution, normalised_channels
from .._surfaces import (
    empty_reduction,
    from_blocks,
    lift,
    project_stack,
    reduce_batch,
    reduce_channels,
    restrict,
    to_blocks,
)
from .best import best_search, in_canonical_order
from .fp_psla import fp_psla
from .manifold import manifold
from .method import Outcome, Task
from .pdd import pdd
from .quasi_newton import quasi_newton
from .riemannian import riemannian, riemannian_search
from .two_stage import two_stage, two_stage_start


class _Method(NamedTuple):
    """`run` climbs from a task's point. `search`, if any, chooses starts of its own."""

    run: Callable[[Task, float, int], Outcome]
    first_precoder: Callable[[Array], Array] = matched_filter
    default_tol: Callable[[int], float] = lambda streams: 1e-3
    largest_block: int = check.MAX_ELEMENTS
    search: Callable[[Task, float, int], Outcome] | None = None


def _riemannian_tol(streams: int) -> float:
    return max(1e-3, 1.5e-4 * streams)


METHODS = {
    "fp-psla": _Method(fp_psla),
    "two-stage": _Method(two_stage, two_stage_start, lambda streams: 1e-4),
    "quasi-newton": _Method(quasi_newton, largest_block=128),
    "manifold": _Method(manifold, largest_block=256),
    "pdd": _Method(pdd, largest_block=128),
    "riemannian": _Method(riemannian, regularised_zero_forcing, _riemannian_tol, search=riemannian_search),
    "best": _Method(
        riemannian,
        regularised_zero_forcing,
        lambda streams: _riemannian_tol(streams) / 10,
        search=best_search,
    ),
}
_DEFAULT_MAX_ITER = 10_000


class Limits(NamedTuple):
    tol: float
    max_iter: int
    restarts: int
    seed: int

    @classmethod
    def of(
        cls,
        method: str,
        problem: Problem,
        tol: float | None = None,
        max_iter: int | None = None,
        restarts: int = 0,
        seed: int = 0,
    ) -> "Limits":
        streams = min(*problem.H.shape, problem.E.shape[1])
        return cls(
            METHODS[method].default_tol(streams) if tol is None else check.number("tol", tol, 0),
            _DEFAULT_MAX_ITER if max_iter is None else min(check.integer("max_iter", max_iter, 0), 2**62),
            check.integer("restarts", restarts, 0),
            check.integer("seed", seed, 0) if restarts else 0,
        )


def solve_ideal(problem: Problem, method: str, start: tuple[Array, Array] | None, limits: Limits) -> Solution:
    if method != "best":
        return _solve(problem, METHODS[method], start, start is None, limits)
    return in_canonical_order(
        problem, start, lambda ordered, point: _solve(ordered, METHODS[method], point, True, limits)
    )


def solve_alike(problems: Sequence[Problem], method: str, limits: Limits) -> list[Solution]:
    """`solve_ideal` without starts, for problems of one size and group size, and any method but `best`."""
    tasks, bases = _two_stage_tasks(problems, METHODS[method].first_precoder)
    outcomes = [_best_outcome(task, METHODS[method], False, True, limits) for task in tasks]
    return _solutions(problems, tasks, outcomes, bases, None)


def _solve(
    problem: Problem, method: _Method, start: tuple[Array, Array] | None, may_search: bool, limits: Limits
) -> Solution:
    task, bases, near = starting_task(problem, method.first_precoder, start)
    outcome = _best_outcome(task, method, start is not None, may_search, limits)
    return _solutions([problem], [task], [outcome], bases[None], None if near is None else near[None])[0]


def _best_outcome(task: Task, method: _Method, started: bool, may_search: bool, limits: Limits) -> Outcome:
    tol, max_iter, restarts, seed = limits
    outcomes = [method.search(task, tol, max_iter)] if method.search and may_search else []
    if started or not outcomes:
        outcomes.append(method.run(task, tol, max_iter))
    best = max(outcomes, key=lambda outcome: outcome.history[-1])
    if restarts:
        rng, (L, K) = np.random.default_rng(seed), task.G.shape
        for _ in range(restarts):
            C = rng.standard_normal((K, 2 * L)).view(complex)
            theta = coupled_surface(task.H, task.E, C, len(task.theta))
            W = method.first_precoder(task.channel(theta))
            other = method.run(task._replace(theta=theta, W=W), tol, max_iter)
            best = max(best, other, key=lambda outcome: outcome.history[-1])
    return best


def _solutions(
    problems: Sequence[Problem], tasks: list[Task], outcomes: list[Outcome], bases: Array, near: Array | None
) -> list[Solution]:
    H, E, G = map(np.array, zip(*(task[:3] for task in tasks)))
    blocks, W = map(np.array, zip(*(outcome[:2] for outcome in outcomes)))
    all_rates = batch_rates(H, through(blocks, E), G, W)
    return [
        Solution(
            theta=theta,
            W=outcome.W * np.sqrt(problem.power),
            wsr=float(problem.weights @ rates),
            rates=rates,
            history=np.array(outcome.history),
            iterations=len(outcome.history) - 1,
            converged=outcome.converged,
        )
        for problem, outcome, theta, rates in zip(
            problems, outcomes, from_blocks(lift(blocks, bases, near)), all_rates
        )
    ]


def _two_stage_tasks(
    problems: Sequence[Problem], first_precoder: Callable[[Array], Array]
) -> tuple[list[Task], Array]:
    H, E, G = map(np.array, zip(*map(normalised_channels, problems)))
    groups = H.shape[1] // (problems[0].group_size or H.shape[1])
    bases, small_H, small_E = reduce_batch(H, E, groups)
    thetas, channels = empty_reduction(H, E, groups)[1], np.empty_like(G)
    _steer_each(small_H, small_E, G, default_coupling(G), thetas, channels)
    weights = (problem.weights for problem in problems)
    return list(map(Task, small_H, small_E, G, weights, thetas, map(first_precoder, channels))), bases


@kernel
def _steer_each(H: Array, E: Array, G: Array, C: Array, thetas: Array, channels: Array) -> None:
    for b in range(len(H)):
        assign(thetas[b], coupled_surface(H[b], E[b], C[b], thetas.shape[1]))
        assign(channels[b], channel_through(H[b], E[b], G[b], thetas[b]))


def starting_task(
    problem: Problem,
    first_precoder: Callable[[Array], Array],
    start: tuple[Array, Array] | None = None,
) -> tuple[Task, Array, Array | None]:
    """The task for a method, the bases of its subspace, and the blocks of Θ that settle ties in lifting."""
    if start is None:
        [task], [bases] = _two_stage_tasks([problem], first_precoder)
        return task, bases, None
    H, E, G = normalised_channels(problem)
    size = problem.group_size or len(H)
    near, W = project_stack(to_blocks(start[0], size), np.eye(size)), np.ascontiguousarray(start[1])
    bases, h, e = _reduce_around(H, E, near)
    theta = project_stack(restrict(near, bases), np.eye(bases.shape[-1]))
    return (
        Task(h, e, G, problem.weights, theta, on_power_sphere(W, channel_through(h, e, G, theta))),
        bases,
        near,
    )


def _reduce_around(H: Array, E: Array, theta: Array) -> tuple[Array, Array, Array]:
    """The subspace, widened where the start reflects E out of it, so that no rate of the start is lost."""
    bases, h, e = reduce_channels(H, E, len(theta))
    reflected = product(theta, E)
    outside = reflected - product(bases.conj(), product(restrict(theta, bases), e))
    if np.linalg.norm(outside) <= 1e-10 * np.linalg.norm(E):
        return bases, h, e
    bases, h, e = reduce_channels(np.hstack([H, reflected]), E, len(theta))
    return bases, h[:, : H.shape[1]].copy(), e
