"""Every setting of a small surface with few bits, each with its best powers. No solver code takes part."""

import itertools

import numpy as np
from scipy.optimize import minimize

from bdris_solvers import Problem, Surface
from support import gaussian

# Each has at most 4,096 settings.
SURFACES = (
    {"N": 10, "group_size": 1, "surface": Surface(bits=1)},
    {"N": 12, "group_size": 1, "surface": Surface(bits=1)},
    {"N": 6, "group_size": 1, "surface": Surface(bits=2)},
    {"N": 6, "surface": Surface("tree", bits=1)},
    {"N": 8, "group_size": 2, "surface": Surface(bits=1)},
    {"N": 4, "surface": Surface(bits=1)},
    {"N": 5, "surface": Surface("tree", component="varactor", bits=1, coupling="structural")},
)
OBJECTIVES = ("wsr", "max-min", "energy-efficiency")
_REFINED = 8


def few_bit_problem(seed, surface, **options):
    """K from 2 to 4 on 2 to 4 antennas, over 25 dB of power; half have weights, and a third a direct link."""
    rng, surface = np.random.default_rng([seed, 20]), dict(surface)
    N, (L, K) = surface.pop("N"), rng.integers(2, 5, 2)
    H, E, G = gaussian(rng, N, K), gaussian(rng, N, L), gaussian(rng, L, K)
    weights, noise = rng.uniform(0.4, 2, K) if seed % 2 else None, 100 * N * 10 ** rng.uniform(-2, 0.5)
    return Problem(H, E, 100.0, None if seed % 3 else G, weights, noise, **surface, **options)


def all_channels(problem):
    """F for every setting, (settings, L, K), at power 1 and noise 1."""
    settings = itertools.product(problem.component_levels, repeat=problem.num_components)
    thetas = np.array([problem.scattering_matrix(each) for each in settings])
    if problem.surface.coupling is not None:
        thetas = thetas - np.eye(len(problem.H))
    F = (thetas @ problem.E).conj().mT @ problem.H + (0 if problem.G is None else problem.G)
    return F * np.sqrt(problem.power / problem.noise)


def _sinrs_per_power(F, powers):
    """In the dual uplink, which reaches the same rates with the same total power."""
    covariance = np.eye(F.shape[-2]) + (F * powers[..., None, :]) @ F.conj().mT
    heard = (F.conj() * np.linalg.solve(covariance, F)).sum(axis=-2).real
    return heard / (1 - powers * heard)


def _rates(F, powers):
    return np.log2(1 + powers * _sinrs_per_power(F, powers))


def balanced(F, shares, floors=0.0):
    """For each setting, the powers that give the users the rates max(t·shares, floors) for the largest t."""
    powers = np.full(F.shape[::2], 1 / F.shape[2])

    def needed(t):
        return np.expm1(np.log(2) * np.maximum(t[:, None] * shares, floors * (1 + 1e-5))) / gains

    for _ in range(25):
        gains = _sinrs_per_power(F, powers)
        low, high = np.zeros(len(F)), np.log2(1 + gains[:, shares.argmax()]) / shares.max()
        for _ in range(22):
            middle = (low + high) / 2
            affordable = needed(middle).sum(axis=1) <= 1
            low, high = np.where(affordable, middle, low), np.where(affordable, high, middle)
        powers = 0.3 * powers + 0.7 * needed(high) / needed(high).sum(axis=1, keepdims=True)
    return powers


def _margins(F, shares):
    """For each setting, the largest t for which every user can have the rate t·share."""
    return (_rates(F, balanced(F, shares)) / shares).min(axis=1)


def _value(problem, F, powers):
    weighted = problem.weights * _rates(F, powers)
    if problem.objective == "max-min":
        return weighted.min(axis=-1)
    if problem.objective == "wsr":
        return weighted.sum(axis=-1)
    drawn_mw = problem.power * powers.sum(axis=-1) / 0.4 + 30 + 0.25 * problem.num_components
    return 1000 * weighted.sum(axis=-1) / drawn_mw


def optimum(problem, F):
    """The objective's highest value on the channels F, of which each can meet the minimum rates.

    For a sum of rates each setting is tried with many powers, and the most promising are refined by SLSQP.
    """
    K = F.shape[2]
    floors = np.zeros(K) if problem.min_rate_bps_hz is None else problem.min_rate_bps_hz
    even = balanced(F, 1 / problem.weights, floors)
    if problem.objective == "max-min":
        return _value(problem, F, even).max()
    corners = np.array([balanced(F, one, floors) if floors.any() else one + 0 * even for one in np.eye(K)])
    mixes = [np.array(each) / sum(each) for each in itertools.product((0, 1), repeat=K) if any(each)]
    scales = (1, 0.6, 0.35, 0.2, 0.1) if problem.objective == "energy-efficiency" else (1,)
    tried = [even, *(np.tensordot(mix, corners, 1) for mix in mixes)]
    least = np.zeros(even.shape)
    for _ in range(30):
        least = (2**floors - 1) / _sinrs_per_power(F, least)
    tried = np.array([least + scale * (each - least) for each in tried for scale in scales])
    # The grid is coarse, so a near miss may still lead to the best point.
    values = np.array([_value(problem, F, each) * _met(F, each, 0.9 * floors) for each in tried])
    safe = max((_value(problem, F, each) * _met(F, each, floors)).max() for each in tried)
    promising = np.argsort(-values.max(axis=0))[:_REFINED]
    starts = [(i, point) for i in promising for point in np.argsort(-values[:, i])[:2]]
    return max(safe, *(_refined(problem, F[i], tried[point, i], floors) for i, point in starts))


def _met(F, powers, floors):
    return (_rates(F, powers) > floors - 1e-5).all(axis=-1)


def _refined(problem, F, powers, floors):
    constraints = [
        {"type": "ineq", "fun": lambda powers: 1 - powers.sum()},
        {"type": "ineq", "fun": lambda powers: _rates(F, powers) - floors},
    ]
    scale, bounds = _value(problem, F, powers), [(0, 1)] * len(powers)
    found = minimize(
        lambda powers: -_value(problem, F, powers) / scale,
        powers,
        method="SLSQP",
        bounds=bounds,
        constraints=constraints,
    ).x
    feasible = found.sum() < 1 + 1e-6 and _met(F, found, floors)
    return _value(problem, F, found) if feasible else 0.0


def cases(seed, surface):
    """Each objective with its optimum: without minimum rates, and with loose and with tight ones."""
    F = all_channels(few_bit_problem(seed, surface))
    shares = np.linspace(1, 2, F.shape[2]) if seed % 4 > 1 else np.ones(F.shape[2])
    margins = _margins(F, shares)
    for objective, tightness in itertools.product(OBJECTIVES, (0, 0.5, 0.97)):
        level = tightness * margins.max()
        problem = few_bit_problem(
            seed, surface, objective=objective, min_rate_bps_hz=level * shares if level else None
        )
        yield tightness, problem, optimum(problem, F[margins >= level])
