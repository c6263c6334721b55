"""Solving a problem whatever the order of its users and the scale of their weights."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._numerics import Array
from .._problems import Problem, Solution, varied

_WEIGHT_BITS = 36


def in_canonical_order(
    problem: Problem,
    start: tuple[Array, Array] | None,
    solver: Callable[[Problem, tuple[Array, Array] | None], Solution],
) -> Solution:
    """Solve the problem with its users sorted and weights of mean 1.

    An ascent amplifies rounding. Only identical input makes the result blind to order and scale.
    """
    heaviest = problem.weights.max() or 1.0
    mantissas, exponents = np.frexp(problem.weights / heaviest)
    weights = np.ldexp(np.round(mantissas * 2.0**_WEIGHT_BITS), exponents - _WEIGHT_BITS)
    links = problem.H if problem.G is None else np.vstack([problem.G, problem.H])
    sectors = np.zeros(len(weights), int) if problem.sectors is None else np.array(problem.sectors)
    min_rates = np.zeros(len(weights)) if problem.min_rate_bps_hz is None else problem.min_rate_bps_hz
    order = np.lexsort(np.vstack([min_rates, sectors, problem.noise, weights, links.imag, links.real]))
    mean = weights[order].mean() or 1.0
    ordered = varied(
        problem,
        H=np.ascontiguousarray(problem.H[:, order]),
        G=None if problem.G is None else np.ascontiguousarray(problem.G[:, order]),
        weights=weights[order] / mean,
        noise=problem.noise[order],
        sectors=problem.sectors and tuple(sectors[order].tolist()),
        min_rate_bps_hz=min_rates[order] if min_rates.any() else None,
    )
    found, back = solver(ordered, start and (start[0], start[1][:, order])), np.argsort(order)
    W, rates = np.ascontiguousarray(found.W[:, back]), found.rates[back]
    history = found.history * (heaviest * mean)
    return replace(found, W=W, rates=rates, wsr=float(problem.weights @ rates), history=history)
