"""The way into every method, for one problem."""

import warnings
from dataclasses import replace
from functools import partial

from numpy.typing import ArrayLike

from .._hardware import Hardware
from .._numerics import Array, check, one_blas_thread
from .._problems import Problem, Solution, checked_point, hardware_for, wants_wsr_alone, worth
from .best import in_canonical_order
from .built import solve_built
from .ideal import METHODS, Limits, solve_ideal
from .objectives import solve_objective

# With groups, each of PDD's hundreds of rounds takes an SVD that costs about this many products.
_LARGEST_PDD_SYSTEM = 10**8


def check_method(method: str, hardware: Hardware, L: int, K: int) -> None:
    """Refuse an unknown method, or one that would take too long at this size."""
    check.choice("method", method, METHODS)
    N, size = (side * (2 - hardware.reciprocal) for side in (hardware.ports, hardware.size))
    block = min(size, K + L)
    largest, entries = METHODS[method].largest_block, N // size * block**2
    if block > largest:
        cause = f"blocks of side {block} in the K+L subspace (its limit is {largest})"
    elif method == "pdd" and size < N and entries * K**2 * min(entries, K**2) > _LARGEST_PDD_SYSTEM:
        cause = f"groups that hold {entries} entries of Θ, with {K} users"
    else:
        return
    raise ValueError(f"{method} is too slow for {cause}: use riemannian or fp-psla")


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

    Only `best` knows other objectives than the WSR, and minimum rates. A warning says when those are missed.

    Args:
        method: `best` for the strongest answer; `riemannian` for a quick one; or the paper's `fp-psla`,
            `two-stage`, `quasi-newton`, `manifold` and `pdd`. All but `best` design for the ideal
            surface; on other hardware that design is fitted to it, and the solution says `fitted`.
        start: (Θ, W), made feasible first. By default the paper's methods start from the two-stage Θ,
            and ours choose. `best` tries it beside its own starts.
        tol: stop when an iteration gains less than this many bit/s/Hz, or less than this share of a
            WSR under 1. By default 1e-3; 1e-4 for `two-stage`; `riemannian` takes 1.5e-4 a stream,
            min(N, L, K), if that is more, and `best` a tenth of that, at weights of mean 1.
        max_iter: the most iterations of a run (10,000).
        restarts: further runs from random starts drawn with `seed`; the best run is returned.
    """
    solution = solve_quietly(problem, method, start, tol, max_iter, restarts, seed)
    if solution.shortfall:
        warnings.warn(f"{missed_floors(method)}: see solution.shortfall", stacklevel=2)
    return solution


def missed_floors(method: str) -> str:
    cause = "found no point that meets" if method == "best" else "knows only the WSR, and misses"
    return f"{method} {cause} the minimum rates"


@one_blas_thread
def solve_quietly(
    problem: Problem,
    method: str,
    start: tuple[ArrayLike, ArrayLike] | None = None,
    tol: float | None = None,
    max_iter: int | None = None,
    restarts: int = 0,
    seed: int = 0,
) -> Solution:
    """For callers that report a shortfall themselves."""
    check_method(method, hardware_for(problem), problem.E.shape[1], problem.H.shape[1])
    limits = Limits.of(method, problem, tol, max_iter, restarts, seed)
    point = None if start is None else _checked_start(problem, start)
    if method != "best" or wants_wsr_alone(problem):
        found = _solve_wsr(problem, method, point, limits)
    else:
        solve_wsr = partial(_solve_wsr, method=method, start=None, limits=limits)
        found = in_canonical_order(
            problem, point, partial(solve_objective, limits=limits, solve_wsr=solve_wsr)
        )
    return with_its_worth(problem, method, found)


def with_its_worth(problem: Problem, method: str, found: Solution) -> Solution:
    value, missing = (found.wsr, 0.0) if wants_wsr_alone(problem) else worth(problem, found.rates, found.W)
    return replace(
        found,
        value=value,
        shortfall=missing,
        wsr_only=method != "best" and not wants_wsr_alone(problem),
        _circuit=found._circuit or (hardware_for(problem), None),
    )


def _solve_wsr(problem: Problem, method: str, start: tuple[Array, Array] | None, limits: Limits) -> Solution:
    if hardware_for(problem).plain:
        return solve_ideal(problem, method, start, limits)
    if method != "best":
        return solve_built(problem, method, start, limits)
    return in_canonical_order(
        problem, start, lambda ordered, first: solve_built(ordered, method, first, limits)
    )


def _checked_start(problem: Problem, start: tuple[ArrayLike, ArrayLike]) -> tuple[Array, Array]:
    if not isinstance(start, tuple | list) or len(start) != 2:
        raise ValueError("start must be a pair (theta, W)")
    return checked_point(problem, *start)
