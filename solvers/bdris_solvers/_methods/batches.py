"""Many problems at once."""

import warnings
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._numerics import MAX_THREADS, Array, check, one_blas_thread, over_batch, with_threads
from .._problems import Problem, Solution, hardware_for, rate_model_of, rechecked
from .catalogue import Limits, Method, check_order, check_size, method_named
from .ideal import solve_alike
from .solving import solve_quietly, with_its_value

# The entries of Θ in one stack of problems, so that its temporaries stay in the processor's cache.
_STACK_ENTRIES = 2**16


def solve_batch(
    problems: Iterable[Problem],
    method: str = "fp-psla",
    *,
    tol: float | None = None,
    max_iter: int | None = None,
    restarts: int = 0,
    seed: int = 0,
    threads: int = 1,
) -> list[Solution]:
    """Solve many problems, faster than one call of `solve` for each.

    Args:
        problems: the problems, which may differ in any way. Those of one size on the ideal surface share some
            of their work.
        method, tol, max_iter, restarts, seed: as in `solve`.
        threads: how many threads to use. They speed up `riemannian` and `fp-psla`, and change no result.

    Returns:
        A list with exactly the `Solution` that `solve` gives for each problem.
    """
    if not isinstance(problems, Iterable):
        raise ValueError(f"problems must be a sequence of Problems, not a {type(problems).__name__}")
    problems = [_rechecked(problem, place) for place, problem in enumerate(problems)]
    with with_threads(check.integer("threads", threads, 1, MAX_THREADS)):
        solutions = solve_batch_quietly(
            problems, chosen := method_named(method), tol, max_iter, restarts, seed
        )
    if missed := [problem for problem, solution in zip(problems, solutions) if solution.shortfall]:
        warnings.warn(
            f"{chosen.missed_minima(*missed)} of {len(missed)} problems: see their shortfall", stacklevel=2
        )
    return solutions


def _rechecked(problem: Problem, place: int) -> Problem:
    if not isinstance(problem, Problem):
        raise ValueError(f"problems[{place}] is a {type(problem).__name__}, not a Problem")
    try:
        return rechecked(problem)
    except ValueError as error:
        raise ValueError(f"problems[{place}]: {error}") from None


@one_blas_thread
def solve_batch_quietly(problems: Sequence[Problem], method: Method, *options: Any) -> list[Solution]:
    """`options` are those of `solve_quietly` after its start."""
    kinds, solutions = defaultdict(list), np.empty(len(problems), object)
    for place, problem in enumerate(problems):
        check_order(method, problem)
        kinds[hardware_for(problem), problem.E.shape[1], rate_model_of(problem)].append(place)
    for hardware, L, model in kinds:  # before any work is done
        check_size(method, hardware, L, model.user_columns)
    for places in kinds.values():
        found = np.empty(len(places), object)
        over_batch(_solve_a_kind, ([problems[place] for place in places], found), method, options)
        solutions[places] = found
    return solutions.tolist()


def _solve_a_kind(problems: list[Problem], found: Array, method: Method, options: tuple[Any, ...]) -> None:
    hardware = hardware_for(problems[0])
    if method.thorough or not hardware.as_in_the_paper or not rate_model_of(problems[0]).as_in_the_paper:
        found[:] = [solve_quietly(problem, method, None, *options) for problem in problems]
        return
    limits, count = Limits.of(method, problems[0], *options), max(1, _STACK_ENTRIES // hardware.ports**2)
    for first in range(0, len(problems), count):
        stack = problems[first : first + count]
        pairs = zip(stack, solve_alike(stack, method, limits))
        found[first : first + count] = [with_its_value(problem, method, each) for problem, each in pairs]
