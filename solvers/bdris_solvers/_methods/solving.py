"""The way into every method, for one problem."""

import warnings
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from .._link import BEST_ORDER
from .._numerics import Array, one_blas_thread
from .._objectives import is_plain_wsr
from .._problems import (
    Problem,
    Solution,
    assessor_of,
    checked_point,
    decoding_order_of,
    hardware_for,
    objective_value,
    ranking,
    rate_model_of,
    reception_of,
    rechecked,
    varied,
)
from .absent_users import Start, needed_users, solve_for_needed_users
from .canonical import in_canonical_order
from .catalogue import Limits, Method, check_order, check_size, method_named
from .ideal import solve_ideal
from .links import solve_as_plain_wsr, solve_link
from .objectives import solve_objective
from .on_hardware import solve_on_hardware
from .orders import solve_in_the_best_order


def solve(
    problem: Problem,
    method: str = "fp-psla",
    start: tuple[ArrayLike, ArrayLike] | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    *,
    restarts: int = 0,
    seed: int = 0,
) -> Solution:
    """Maximise the objective of `problem`. Every method finds a local optimum at best.

    Only `best` knows other objectives than the WSR, other links, and minimum rates and powers. A warning
    says when a minimum is missed.

    Args:
        problem: the `Problem` to solve.
        method: `best` for the strongest answer; `riemannian` for a quick one; `pairing` for a closed form;
            or the paper's `fp-psla`, `two-stage`, `quasi-newton`, `manifold` and `pdd`. All but `best` design
            for the ideal surface; on other hardware that design is fitted to it, and the solution says
            `fitted`.
        start: (Θ, W), made feasible first. By default the paper's methods start from the two-stage Θ,
            and ours choose. `best` tries it beside its own starts, and `pairing` beside its closed forms.
        tol: stop when an iteration gains less than this many bit/s/Hz, or less than this share of a
            WSR under 1. By default 1e-3; 1e-4 for `two-stage`; `riemannian` takes 1.5e-4 a stream,
            min(N, L, K), if that is more, and `best` a tenth of that, at weights of mean 1. At a high
            SNR, `riemannian` goes on to 0.3 of `tol`.
        max_iter: the most iterations of a run (10,000).
        restarts: how many further runs to make from random starts. The best run is returned.
        seed: the seed of those random starts.

    Returns:
        A `Solution`, whose Θ and W are feasible.

    Example:
        >>> import numpy as np
        >>> from bdris_solvers import Problem, solve
        >>> H, E = np.random.default_rng(0).standard_normal((2, 16, 8)).view(complex)  # each (16, 4)
        >>> solution = solve(Problem(H, E, power=0.1), "best")
        >>> solution.theta.shape, solution.W.shape, round(solution.wsr)
        ((16, 16), (4, 4), 18)
    """
    problem, chosen = rechecked(problem), method_named(method)
    solution = solve_quietly(problem, chosen, start, tol, max_iter, restarts, seed)
    if solution.shortfall:
        warnings.warn(f"{chosen.missed_minima(problem)}: see solution.shortfall", stacklevel=2)
    return solution


@one_blas_thread
def solve_quietly(
    problem: Problem,
    method: Method,
    start: tuple[ArrayLike, ArrayLike] | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    restarts: int = 0,
    seed: int = 0,
) -> Solution:
    """For callers that report a shortfall themselves."""
    check_size(method, hardware_for(problem), problem.E.shape[1], problem.H.shape[1])
    check_order(method, problem)
    limits = Limits.of(method, problem, tol, max_iter, restarts, seed)
    point = None if start is None else _checked_start(problem, start)

    def simpler(other: Problem, first: Start) -> Solution:
        return solve_quietly(other, method, first, tol, max_iter, restarts, seed)

    if problem.decoding_order == BEST_ORDER:
        return solve_in_the_best_order(problem, lambda ordered: simpler(ordered, point))
    # An absent user's stream is of use only to jam an eavesdropper or to light a target.
    if method.thorough and not (problem.eavesdroppers or problem.targets or needed_users(problem).all()):
        found = solve_for_needed_users(problem, point, simpler)
    elif method.knows_hardware and (diagonal := _diagonal_inside(problem)) is not None:
        inner = simpler(diagonal, None)
        starts = [(inner.theta, inner.W)] + ([] if point is None else [point])
        found = max(
            (_solve_from(problem, method, each, limits) for each in starts),
            key=lambda solution: ranking(problem, reception_of(problem, solution), solution.W),
        )
    else:
        found = _solve_from(problem, method, point, limits)
    return with_its_value(problem, method, found)


def _diagonal_inside(problem: Problem) -> Problem | None:
    """With an open level a circuit holds the diagonal surface, which a search could miss among its optima."""
    if not problem.surface.open_level or (problem.group_size or len(problem.H)) == 1:
        return None
    return varied(problem, group_size=1)


def _solve_from(
    problem: Problem, method: Method, start: tuple[Array, Array] | None, limits: Limits
) -> Solution:
    if not rate_model_of(problem).as_in_the_paper:

        def simpler(other: Problem, first: tuple[Array, Array] | None) -> Solution:
            return solve_quietly(other, method, first, *limits)

        if method.knows_objectives:
            return solve_link(problem, start, limits, simpler)
        return solve_as_plain_wsr(problem, start, simpler)
    if not method.knows_objectives or is_plain_wsr(problem):
        return _solve_wsr(problem, method, start, limits)
    solve_wsr = partial(_solve_wsr, method=method, start=None, limits=limits)
    return in_canonical_order(problem, start, partial(solve_objective, limits=limits, solve_wsr=solve_wsr))


def with_its_value(problem: Problem, method: Method, found: Solution) -> Solution:
    value, missing, order = found.wsr, 0.0, None
    if not is_plain_wsr(problem):
        order = decoding_order_of(problem)
        reception = reception_of(problem, found)
        value = objective_value(problem, reception, found.W)
        missing = float(assessor_of(problem).shortfall(reception))
    return replace(
        found,
        value=value,
        shortfall=missing,
        wsr_only=method.knows_only_the_wsr_of(problem),
        decoding_order=None if order is None else tuple(order.tolist()),
        _circuit=found._circuit or (hardware_for(problem), None),
    )


def _solve_wsr(
    problem: Problem, method: Method, start: tuple[Array, Array] | None, limits: Limits
) -> Solution:
    if hardware_for(problem).as_in_the_paper:
        return solve_ideal(problem, method, start, limits)
    if not method.thorough:
        return solve_on_hardware(problem, method, start, limits)
    return in_canonical_order(
        problem, start, lambda ordered, first: solve_on_hardware(ordered, method, first, limits)
    )


def _checked_start(problem: Problem, start: tuple[ArrayLike, ArrayLike]) -> tuple[Array, Array]:
    if not isinstance(start, tuple | list) or len(start) != 2:
        raise ValueError("start must be a pair (theta, W)")
    return checked_point(problem, *start)
