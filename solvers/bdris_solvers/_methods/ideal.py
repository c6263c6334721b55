"""The methods on the ideal surface: scale, reduce, start, run, lift."""

from collections.abc import Callable, Sequence

import numpy as np

from .._compact import default_steering, steered_surface
from .._hardware import through
from .._link import batch_rates, channel_through, effective_channels, on_power_sphere
from .._numerics import Array, assign, kernel, product
from .._problems import Outcome, Problem, ReducedProblem, Solution, normalised_batch, normalised_channels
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
from .canonical import in_canonical_order
from .catalogue import Limits, Method


def solve_ideal(
    problem: Problem, method: Method, start: tuple[Array, Array] | None, limits: Limits
) -> Solution:
    if not method.thorough:
        return _solve(problem, method, start, start is None, limits)
    return in_canonical_order(
        problem, start, lambda ordered, point: _solve(ordered, method, point, True, limits)
    )


def solve_alike(problems: Sequence[Problem], method: Method, limits: Limits) -> list[Solution]:
    """`solve_ideal` without starts, for problems of one size and group size. No thorough method."""
    reductions, bases = _reduced_with_two_stage_starts(problems, method.first_precoder)
    outcomes = [_best_outcome(reduced, method, False, True, limits) for reduced in reductions]
    return _solutions(problems, reductions, outcomes, bases, None)


def solve_from_nearby(
    problems: Sequence[Problem],
    method: Method,
    thetas: Array,
    first_precoders: Callable[[Array], Array],
    tol: float,
) -> list[Solution]:
    """One run from each of `thetas`, for fully connected problems of one size.

    Unlike a caller's start, Θ is first confined to the problem's subspace, where iterations are cheapest.
    `first_precoders` gives the first W for a batch of effective channels.
    """
    H, E, G = normalised_batch(problems)
    bases, h, e = reduce_batch(H, E, 1)
    blocks = project_stack(restrict(thetas[:, None], bases), np.eye(bases.shape[-1]))
    W = first_precoders(effective_channels(h, through(blocks, e), G))
    weights = (each.weights for each in problems)
    reductions = list(map(ReducedProblem, h, e, G, weights, blocks, W))
    max_iter = Limits.of(method, problems[0]).max_iter
    outcomes = [method.run(reduced, tol, max_iter) for reduced in reductions]
    return _solutions(problems, reductions, outcomes, bases, None)


def _solve(
    problem: Problem, method: Method, start: tuple[Array, Array] | None, may_search: bool, limits: Limits
) -> Solution:
    reduced, bases, near = reduced_problem(problem, method.first_precoder, start)
    outcome = _best_outcome(reduced, method, start is not None, may_search, limits)
    return _solutions([problem], [reduced], [outcome], bases[None], None if near is None else near[None])[0]


def _best_outcome(
    reduced: ReducedProblem, method: Method, started: bool, may_search: bool, limits: Limits
) -> Outcome:
    tol, max_iter, restarts, seed = limits
    outcomes = [method.search(reduced, tol, max_iter)] if method.search and may_search else []
    if started or not outcomes:
        outcomes.append(method.run(reduced, tol, max_iter))
    best = max(outcomes, key=lambda outcome: outcome.history[-1])
    if restarts:
        rng, (L, K) = np.random.default_rng(seed), reduced.G.shape
        for _ in range(restarts):
            C = rng.standard_normal((K, 2 * L)).view(complex)
            theta = steered_surface(reduced.H, reduced.E, C, len(reduced.theta))
            W = method.first_precoder(reduced.channel(theta))
            other = method.run(reduced._replace(theta=theta, W=W), tol, max_iter)
            best = max(best, other, key=lambda outcome: outcome.history[-1])
    return best


def _solutions(
    problems: Sequence[Problem],
    reductions: list[ReducedProblem],
    outcomes: list[Outcome],
    bases: Array,
    near: Array | None,
) -> list[Solution]:
    H, E, G = map(np.array, zip(*(reduced[:3] for reduced in reductions)))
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


def _reduced_with_two_stage_starts(
    problems: Sequence[Problem], first_precoder: Callable[[Array], Array]
) -> tuple[list[ReducedProblem], Array]:
    H, E, G = normalised_batch(problems)
    groups = H.shape[1] // (problems[0].group_size or H.shape[1])
    bases, small_H, small_E = reduce_batch(H, E, groups)
    thetas, channels = empty_reduction(H, E, groups)[1], np.empty_like(G)
    _steer_each(small_H, small_E, G, default_steering(G), thetas, channels)
    weights = (problem.weights for problem in problems)
    return list(
        map(ReducedProblem, small_H, small_E, G, weights, thetas, map(first_precoder, channels))
    ), bases


@kernel
def _steer_each(H: Array, E: Array, G: Array, C: Array, thetas: Array, channels: Array) -> None:
    for b in range(len(H)):
        assign(thetas[b], steered_surface(H[b], E[b], C[b], thetas.shape[1]))
        assign(channels[b], channel_through(H[b], E[b], G[b], thetas[b]))


def reduced_problem(
    problem: Problem,
    first_precoder: Callable[[Array], Array],
    start: tuple[Array, Array] | None = None,
) -> tuple[ReducedProblem, Array, Array | None]:
    """Also the bases of its subspace, and the blocks of Θ that settle ties in lifting."""
    if start is None:
        [reduced], [bases] = _reduced_with_two_stage_starts([problem], first_precoder)
        return reduced, bases, None
    H, E, G = normalised_channels(problem)
    size = problem.group_size or len(H)
    near, W = project_stack(to_blocks(start[0], size), np.eye(size)), np.ascontiguousarray(start[1])
    bases, h, e = _reduce_around(H, E, near)
    theta = project_stack(restrict(near, bases), np.eye(bases.shape[-1]))
    return (
        ReducedProblem(h, e, G, problem.weights, theta, on_power_sphere(W, channel_through(h, e, G, theta))),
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
