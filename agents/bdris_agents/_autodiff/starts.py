"""Where the ascents start: at the built-in solvers' designs, which know nothing of the twist."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from bdris_env._station import Hops
from bdris_solvers import Problem
from bdris_solvers._methods import BEST, METHODS, RIEMANNIAN, Method, solve_batch_quietly
from bdris_solvers._objectives import is_plain_wsr

from .landscape import Landscape, Points

# A formula for the rates may act as if the channels were much stronger or weaker. Each further start is for
# the channels as the parts send them, changed by some dB, and has all the parts' entries at one value.
_GAINS_DB_AND_ENTRIES = ((0, 0.0), (30, 0.8), (-20, -0.8))
# Beyond this SNR the solvers have nothing new to say.
_HIGHEST_SNR = 1e12


def _designs(problems: Sequence[Problem], method: Method, num_entries: int, entry: float = 0.0) -> Points:
    solutions = solve_batch_quietly(problems, method)
    theta = np.array([solution.theta for solution in solutions])
    W = np.array([solution.W for solution in solutions]) / np.sqrt(problems[0].power)
    entries = np.full((len(W), num_entries), entry)
    return Points(*(torch.from_numpy(each)[None] for each in (theta, W, entries)))


def joined(many: Sequence[Points]) -> Points:
    return Points(*map(torch.cat, zip(*many)))


def rivals(problems: Sequence[Problem], num_entries: int) -> Points:
    """The designs of the solvers that are baselines, with that of `best` first."""
    others = [method for method in METHODS.values() if method.baseline and method is not BEST]
    return joined([_designs(problems, method, num_entries) for method in (BEST, *others)])


def other_starts(landscape: Landscape, first: Points) -> Points:
    """`first` is the design at which the parts are asked what they send."""
    station = landscape.foresight.station
    H, E, G = _as_sent(landscape, first)
    gains = np.linalg.norm(H, axis=(1, 2)) * np.linalg.norm(E, axis=(1, 2)) + np.linalg.norm(G, axis=(1, 2))
    starts = []
    for gain_db, entry in _GAINS_DB_AND_ENTRIES:
        factors = np.minimum(10 ** (gain_db / 20), _HIGHEST_SNR**0.5 / (gains + 1e-100))[:, None, None]
        problems = station.problems(list(range(len(E))), Hops(factors * H, E, factors * G))
        method = RIEMANNIAN if gain_db and is_plain_wsr(station.config) else BEST
        starts.append(_designs(problems, method, landscape.num_entries, entry))
    return joined(starts)


def _as_sent(landscape: Landscape, point: Points) -> Hops:
    """The channels that the parts leave, with any gain of theirs on Θ and W, and any other noise, put in."""
    scales = landscape.foresight.station.scales
    theta, W, _ = point.of(0)
    sent = landscape.sent(point.of(0))
    of_theta = _growth(sent.theta, theta)
    of_W = (
        _growth(sent.W, W * scales.power**0.5)
        * (torch.from_numpy(scales.receivers_noise) / sent.noise).sqrt()[:, None]
    )
    # An element has a port for each sector, of which a receiver hears one.
    H, E = (
        each.unflatten(1, (scales.hardware.cells, -1)).sum(2) for each in (sent.H * of_theta * of_W, sent.E)
    )
    return scales.hops(*(each.resolve_conj().nan_to_num(0, 0, 0).numpy() for each in (H, E, sent.G * of_W)))


def _growth(after: Tensor, before: Tensor) -> Tensor:
    return torch.linalg.matrix_norm(after, keepdim=True) / torch.linalg.matrix_norm(before, keepdim=True)
