"""A problem's channels as the kernels take them: a column for each receiver, at power 1 and noise 1."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._link import RateModel
from .._numerics import Array
from .problem import Problem, rate_model_of

# Past this SNR (200 dB) interference nulls are finer than double precision.
_LARGEST_SNR = 1e20


def receiver_channels(problem: Problem) -> tuple[Array, Array | None]:
    """H and G with the eavesdroppers' and the targets' columns. G is None if nobody has a direct link."""
    if problem.eavesdroppers is None and problem.targets is None:
        return problem.H, problem.G
    pairs = [(problem.H, problem.G), *filter(None, (problem.eavesdroppers, problem.targets))]
    H, L = np.hstack([H for H, _ in pairs]), problem.E.shape[1]
    if all(G is None for _, G in pairs):
        return H, None
    return H, np.hstack([np.zeros((L, H.shape[1]), complex) if G is None else G for H, G in pairs])


def deaf_users(problem: Problem) -> Array:
    """A mask of the users who have no channel, through the surface or direct."""
    heard = problem.H.any(axis=0) | (problem.G is not None and problem.G.any(axis=0))
    return np.logical_not(heard.reshape(-1, problem.user_antennas).any(axis=1))


def absent_users(problem: Problem) -> Array:
    """A mask of the users with no channel, no weight and no minimum rate. If nobody has a weight, of none."""
    idle = (problem.weights == 0) & problem.weights.any()
    if problem.min_rate_bps_hz is not None:
        idle &= problem.min_rate_bps_hz == 0
    return idle & deaf_users(problem) if idle.any() else idle


def channel_arguments(model: RateModel, H: Array, G: Array | None) -> dict[str, Any]:
    """The inverse of `receiver_channels`, as a `Problem`'s arguments."""
    if model.receivers == model.user_columns:
        return {"H": H, "G": G}
    ends = model.user_columns, model.user_columns + model.eavesdroppers
    direct = [None] * 3 if G is None else np.hsplit(G, ends)
    users, eavesdroppers, targets = (
        pair if pair[0].size else None for pair in zip(np.hsplit(H, ends), direct)
    )
    return dict(zip("HG", users or ())) | {"eavesdroppers": eavesdroppers, "targets": targets}


def normalised_channels(problem: Problem) -> tuple[Array, Array, Array]:
    """H, E and G (zero if absent) of the same problem with power 1, noise 1 and E of order one."""
    H, E, G = normalised_batch([problem])
    return H[0], E[0], G[0]


def normalised_batch(problems: Sequence[Problem]) -> tuple[Array, Array, Array]:
    """Those of several problems of one size and one link, stacked."""
    own, model = list(map(receiver_channels, problems)), rate_model_of(problems[0])
    H, E = np.array([H for H, _ in own]), np.array([each.E for each in problems])
    G = np.zeros((len(H), E.shape[2], H.shape[2]), complex)
    for place, (_, direct) in enumerate(own):
        if direct is not None:
            G[place] = direct
    gains = np.sqrt([[each.power] for each in problems]) / np.sqrt(
        [model.noises(each.noise) for each in problems]
    )
    levels = np.abs(E).max(axis=(1, 2), keepdims=True)
    lit = levels > 0
    levels[~lit] = 1.0
    H, E, G = H * (gains[:, None] * levels), E / levels, G * gains[:, None]
    if not max((np.abs(H) * lit).max(), np.abs(G).max()) < np.sqrt(_LARGEST_SNR):
        raise ValueError("the channels, power and noise give an SNR above 200 dB: check their units")
    return H, E, G
