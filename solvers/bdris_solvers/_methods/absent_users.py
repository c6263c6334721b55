"""Solving a problem without its absent users, who have no weight, no minimum rate and no channel."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from .._numerics import Array
from .._problems import Problem, Solution, absent_users, hardware_for, rate_model_of, varied

Start = tuple[Array, Array] | None


def needed_users(problem: Problem) -> Array:
    """A mask of the users without whom the rates or the surface would change."""
    needed = ~absent_users(problem)
    if problem.sectors is not None:
        last = np.equal(problem.sectors, max(problem.sectors))
        if not needed[last].any():  # the last sector's number says how many ports a cell has
            needed[last.argmax()] = True
    return needed


def solve_for_needed_users(
    problem: Problem, start: Start, solve: Callable[[Problem, Start], Solution]
) -> Solution:
    """The other users' streams stay silent."""
    model, needed = rate_model_of(problem), needed_users(problem)
    beams = np.append(needed.repeat(model.streams), np.ones(int(model.common), bool))
    found = solve(_with_only(problem, needed), start and (start[0], start[1].compress(beams, 1)))
    W, rates = np.zeros((len(found.W), model.beams), complex), np.zeros(model.users)
    W[:, beams], rates[needed] = found.W, found.rates
    angles = found._circuit and found._circuit[1]
    return replace(found, W=W, rates=rates, _circuit=(hardware_for(problem), angles))


def _with_only(problem: Problem, kept: Array) -> Problem:
    columns, numbers = kept.repeat(problem.user_antennas), np.cumsum(kept) - 1
    order, minima, eavesdroppers = problem.decoding_order, problem.min_rate_bps_hz, problem.eavesdroppers
    if isinstance(order, tuple):
        order = tuple(int(numbers[user]) for user in order if kept[user])
    if eavesdroppers is not None:  # they have the lowest of all users' noise powers, and must keep their SNR
        gain = np.sqrt(problem.noise[kept].min() / problem.noise.min())
        H, G = eavesdroppers
        eavesdroppers = gain * H, None if G is None else gain * G
    return varied(
        problem,
        H=problem.H.compress(columns, 1),
        G=None if problem.G is None else problem.G.compress(columns, 1),
        weights=problem.weights[kept],
        noise=problem.noise[kept],
        sectors=problem.sectors and tuple(np.compress(kept, problem.sectors).tolist()),
        min_rate_bps_hz=None if minima is None else minima[kept],
        decoding_order=order,
        eavesdroppers=eavesdroppers,
    )
