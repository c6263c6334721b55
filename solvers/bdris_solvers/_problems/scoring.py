"""What a point (Θ, W) is worth in a problem."""

import numpy as np
from numpy.typing import ArrayLike

from .._link import BEST_ORDER, batch_rates, effective_channel
from .._numerics import Array, check, one_blas_thread
from .._objectives import Assessor, Reception, assessor_for, is_plain_wsr, objective_named
from .channels import normalised_channels
from .problem import Problem, hardware_for, rate_model_of, rechecked
from .solution import Solution


def assessor_of(problem: Problem) -> Assessor:
    minima = problem.min_rate_bps_hz, problem.min_target_power_dbm
    return assessor_for(rate_model_of(problem), objective_named(problem.objective), *minima, problem.noise)


def decoding_order_of(problem: Problem) -> Array | None:
    """None but for NOMA."""
    model = rate_model_of(problem)
    if problem.decoding_order == BEST_ORDER:
        raise ValueError(
            f"rates need one order, and decoding_order={BEST_ORDER!r} names none: set "
            "problem.decoding_order = solution.decoding_order"
        )
    if problem.decoding_order is not None:
        return np.array(problem.decoding_order)
    return model.usual_order(*normalised_channels(problem)) if model.ordered else None


def checked_point(problem: Problem, theta: ArrayLike, W: ArrayLike) -> tuple[Array, Array]:
    theta = check.finite_array("theta", theta, complex, (hardware_for(problem).ports,) * 2)
    return theta, check.finite_array("W", W, complex, (problem.E.shape[1], rate_model_of(problem).beams))


@one_blas_thread
def reception_at(problem: Problem, theta: ArrayLike, W: ArrayLike) -> Reception:
    theta, W = checked_point(problem, theta, W)
    (H, E, G), hardware = normalised_channels(problem), hardware_for(problem)
    H, reflected, W = hardware.spread(H), hardware.reflected(theta[None], E), W / np.sqrt(problem.power)
    if rate_model_of(problem).as_in_the_paper:
        return Reception(batch_rates(H[None], reflected[None], G[None], W[None])[0])
    F = effective_channel(H, reflected, G)
    return assessor_of(problem).reception(F, W, problem.weights, decoding_order_of(problem))


def reception_of(problem: Problem, solution: Solution) -> Reception:
    if problem.eavesdroppers is None and problem.targets is None:
        return Reception(solution.rates)
    return reception_at(problem, solution.theta, solution.W)


def weighted_sum_rate(problem: Problem, theta: ArrayLike, W: ArrayLike) -> float:
    """Work out the WSR of a configuration, exactly as it is given, whether it is feasible or not.

    Args:
        problem: the `Problem` with the channels, the weights and the link.
        theta: the scattering matrix Θ, shaped (N, N).
        W: the precoder, shaped (L, K), in the root of the unit of the problem's power.

    Returns:
        The WSR in bit/s/Hz.

    Example:
        >>> from bdris_solvers import Problem, weighted_sum_rate
        >>> round(weighted_sum_rate(Problem(H=[[1]], E=[[1]], power=3), theta=[[1]], W=[[3**0.5]]), 6)
        2.0
    """
    problem = rechecked(problem)
    return float(problem.weights @ reception_at(problem, theta, W).rates)


def objective_value(problem: Problem, reception: Reception, W: Array) -> float:
    objective = objective_named(problem.objective)
    drawn = problem.power_model.drawn_mw(hardware_for(problem), np.linalg.norm(W) ** 2)
    return float(objective.value(problem.weights, getattr(reception, objective.counts), drawn))


def ranking(problem: Problem, reception: Reception, W: Array) -> tuple[float, float]:
    """Higher is better. First comes the worst share of a minimum that is missing, then the value."""
    if is_plain_wsr(problem):
        return 0.0, float(np.vecdot(problem.weights, reception.rates))
    return -assessor_of(problem).worst_miss(reception), objective_value(problem, reception, W)


def ranking_at(problem: Problem, theta: Array, W: Array) -> tuple[float, float]:
    return ranking(problem, reception_at(problem, theta, W), W)
