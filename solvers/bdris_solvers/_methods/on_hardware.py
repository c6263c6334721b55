"""Every method on a surface other than the paper's. Each goes through an ideal problem first."""

from dataclasses import replace

import numpy as np

from .._circuits import Trial, exact_angles, has_room_for, tuner_for
from .._compact import gradient_form
from .._link import amplitudes_of, carried_precoder, fp_multipliers, on_power_sphere, precoder_of
from .._numerics import Array
from .._problems import (
    Outcome,
    Problem,
    ReducedProblem,
    Solution,
    hardware_for,
    normalised_channels,
    rate_model_of,
    receiver_channels,
    reception_at,
)
from .._searches import CircuitSearch, FixedSurface, ascend, served_users, starts_for
from .._surface_models import SurfaceModel, without_flaws
from .._surfaces import from_blocks, to_blocks
from .catalogue import BEST, FIRST_DRAFT, Limits, Method
from .ideal import solve_ideal

_PRECODER_TOL, _PRECODER_ITERATIONS = 1e-6, 200
_ROUNDING, _BUILDABLE = 1e-9, 1e-5
_NEARLY_ALL = 1 - 1e-4


def solve_on_hardware(
    problem: Problem, method: Method, start: tuple[Array, Array] | None, limits: Limits
) -> Solution:
    hardware = hardware_for(problem)
    if hardware.as_designed or (method.knows_hardware and not hardware.tuned):
        return solution_at(problem, _through_the_ideal(problem, hardware, method, start, limits))
    if method.knows_hardware:
        return solution_at(problem, *_searched(problem, hardware, start, limits))
    design = _through_the_ideal(problem, without_flaws(hardware), method, start, limits)
    theta, W, angles = fit_to_hardware(problem, design.theta, design.W)
    # Building is one more entry of the history.
    outcome = Outcome(theta, W, [*design.history, np.nan], design.converged)
    return replace(solution_at(problem, outcome, angles), fitted=True)


def solution_at(problem: Problem, outcome: Outcome, angles: Array | None = None) -> Solution:
    """Scored afresh, on the problem as it was given."""
    theta, W = from_blocks(outcome.theta), outcome.W * np.sqrt(problem.power)
    rates = reception_at(problem, theta, W).rates
    history = np.append(outcome.history[:-1], wsr := float(problem.weights @ rates))
    circuit = hardware_for(problem), angles
    return Solution(theta, W, wsr, rates, history, len(history) - 1, outcome.converged, _circuit=circuit)


def fit_to_hardware(problem: Problem, blocks: Array, W: Array) -> tuple[Array, Array, Array | None]:
    """Fit a design for the ideal surface to the hardware, and form a precoder for what that makes of it.

    Returns Θ's blocks, W at power 1, and the components' angles if Θ came from them.
    """
    hardware, (H, E, G) = hardware_for(problem), normalised_channels(problem)
    meant = without_flaws(hardware).channel(H, E, G, blocks)
    W, angles = on_power_sphere(np.ascontiguousarray(W), meant), None
    if not hardware.reaches_all:
        angles = hardware.fitted_angles(blocks, E @ W, receiver_channels(problem)[1] is None)
        blocks = hardware.circuit.theta(angles)
    F, model = hardware.channel(H, E, G, blocks), rate_model_of(problem)
    if not model.as_in_the_paper:
        return blocks, carried_precoder(model, meant, W, F), angles
    return blocks, _best_precoder(F, amplitudes_of(meant, W), problem.weights), angles


def _through_the_ideal(
    problem: Problem,
    hardware: SurfaceModel,
    method: Method,
    start: tuple[Array, Array] | None,
    limits: Limits,
) -> Outcome:
    """On `hardware`, which need not be the problem's. If that is tuned, the load found may be beyond it."""
    if start is not None:
        start = from_blocks(hardware.to_ideal(hardware.nearest_design(start[0]))), start[1]
    ideal = _ideal_problem(problem, hardware)
    found = solve_ideal(ideal, method, start, limits)
    theta, W = hardware.from_ideal(to_blocks(found.theta, ideal.group_size or 1)), found.W
    if not hardware.keeps_channel:  # where the ideal surface held a beam back, the unitary one changes F
        F = hardware.channel(*normalised_channels(problem), theta)
        if fp_multipliers(F, W, problem.weights)[0] < found.wsr * (1 - _ROUNDING):
            W = _best_precoder(F, amplitudes_of(F, W), problem.weights)
    return Outcome(theta, W, found.history.tolist(), found.converged)


def _ideal_problem(problem: Problem, hardware: SurfaceModel) -> Problem:
    H, E, G = hardware.ideal_channels(*normalised_channels(problem))
    direct = problem.G is not None or hardware.coupling is not None
    return Problem(H, E, 1.0, G if direct else None, problem.weights, 1.0, len(H) // hardware.ideal_groups)


def search_on(
    hardware: SurfaceModel,
    H: Array,
    E: Array,
    G: Array,
    weights: Array,
    direct: bool,
    tol: float,
    max_iter: int,
) -> CircuitSearch:
    ranked = ReducedProblem(
        hardware.spread(H), hardware.feed(E), G, weights, np.empty((0, 0, 0), complex), G[:0]
    )
    return CircuitSearch(tuner_for(hardware, H, E, G, weights, tol, max_iter), starts_for(ranked), not direct)


def _searched(
    problem: Problem, hardware: SurfaceModel, start: tuple[Array, Array] | None, limits: Limits
) -> tuple[Outcome, Array]:
    """`best` on a circuit, and its components' angles."""
    channels, direct = normalised_channels(problem), problem.G is not None
    search = search_on(hardware, *channels, problem.weights, direct, limits.tol, limits.max_iter)
    trials = [_from_the_relaxation(problem, hardware, search, limits)]
    if start is not None:
        first = _trial_at(problem, search, *start)
        trials += [search.tuner.on_levels(first, 1), search.finish(first)]
    best = max(trials, key=lambda trial: trial.value)
    angles = search.tuner.angles(best)
    theta = hardware.circuit.theta(angles)
    W = precoder_of(hardware.channel(*channels, theta), best.point[len(angles) :])
    return Outcome(theta, W, best.history, best.converged), angles


def _from_the_relaxation(
    problem: Problem, hardware: SurfaceModel, search: CircuitSearch, limits: Limits
) -> Trial:
    """The ideal surface's solution where the circuit can repeat it, and else a search that it guides."""
    (H, E, G), tuner = normalised_channels(problem), search.tuner
    may_be_exact = has_room_for(hardware, 1)
    method, own_limits = (BEST, limits) if may_be_exact else (FIRST_DRAFT, Limits.of(FIRST_DRAFT, problem))
    theta, W, history, converged = _through_the_ideal(problem, hardware, method, None, own_limits)
    F = hardware.channel(H, E, G, theta)
    amplitudes = amplitudes_of(F, W)
    if may_be_exact and (angles := exact_angles(hardware, theta, E @ W)) is not None:
        exact = tuner.start(angles, amplitudes)
        if exact.value >= _NEARLY_ALL * history[-1]:
            return Trial(exact.point, [*history[:-1], exact.value], converged)

    fits = [hardware.fitted_angles(theta, E @ W, search.any_phase)] if hardware.reach == hardware.size else []
    served, rng = served_users(amplitudes, len(search.starts.strengths)), np.random.default_rng(limits.seed)
    C = gradient_form(F, W, problem.weights)[0]
    trials = [search.run(served, C, [tuner.start(angles, amplitudes) for angles in fits])]
    trials += [search.finish(search.random_start(rng, served)) for _ in range(limits.restarts)]
    return max(trials, key=lambda trial: trial.value)


def buildable(problem: Problem, theta: Array, W: Array) -> tuple[Array, Array | None]:
    """A start's blocks, and a tuned circuit's angles. What cannot be built is taken for a design."""
    hardware = hardware_for(problem)
    blocks = to_blocks(theta, hardware.size)
    if not hardware.tuned:
        return hardware.nearest_design(theta), None
    if hardware.fault(theta, _BUILDABLE):
        incident = normalised_channels(problem)[1] @ W
        angles = hardware.fitted_angles(
            hardware.nearest_design(theta), incident, receiver_channels(problem)[1] is None
        )
    else:
        angles = hardware.circuit.angles_of(blocks)
    return hardware.circuit.theta(angles), angles


def _trial_at(problem: Problem, search: CircuitSearch, theta: Array, W: Array) -> Trial:
    angles = buildable(problem, theta, W)[1]
    assert angles is not None
    F = search.tuner.channel(angles)
    return search.tuner.start(angles, amplitudes_of(F, on_power_sphere(np.ascontiguousarray(W), F)))


def _best_precoder(F: Array, amplitudes: Array, weights: Array) -> Array:
    point = FixedSurface(F).surface._replace(amplitudes=amplitudes)
    tol = _PRECODER_TOL * (weights.mean() or 1.0)
    return precoder_of(F, ascend(point, F, weights, tol, _PRECODER_ITERATIONS, 0, None)[0].amplitudes)
