"""Where the ascents start: at the built-in solvers' designs, which know nothing of the twist."""

from collections.abc import Sequence

import numpy as np
import torch
from torch import Tensor

from bdris_env._station import Hops
from bdris_solvers import Problem
from bdris_solvers._link import effective_channels
from bdris_solvers._methods import BEST, FIRST_DRAFT, METHODS, Method, solve_batch_quietly
from bdris_solvers._objectives import is_plain_wsr
from bdris_solvers._surfaces import from_blocks, to_blocks

from .landscape import Landscape, Points

# A formula for the rates may act as if the channels were much stronger or weaker. Each further start is for
# the channels as the parts send them, changed by some dB, and has all the parts' entries at one value.
_GAINS_DB_AND_ENTRIES = ((0, 0.0), (30, 0.8), (-20, -0.8))
_COMMON_SHARE = 0.7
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
        method = FIRST_DRAFT if gain_db and is_plain_wsr(station.config) else BEST
        starts.append(_designs(problems, method, landscape.num_entries, entry))
    return joined(starts)


def with_a_strong_common_stream(landscape: Landscape, design: Points) -> Points:
    """For known channels the common stream is often silent, and so has no slope. Under errors it pays."""
    theta, W, entries = design.of(0)
    H, E, G = landscape.hops
    F = effective_channels(H, theta @ E, G)[..., : W.shape[2] - 1]
    common = (F / (torch.linalg.vector_norm(F, dim=1, keepdim=True) + 1e-150)).sum(2, keepdim=True)
    private = W[..., :-1]
    beams = [
        share**0.5 * each / (torch.linalg.matrix_norm(each, keepdim=True) + 1e-150)
        for share, each in ((1 - _COMMON_SHARE, private), (_COMMON_SHARE, common))
    ]
    return Points(theta, torch.cat(beams, 2) * torch.linalg.matrix_norm(W, keepdim=True), entries).of(None)


def undone(landscape: Landscape, design: Points) -> Points:
    """What to set so that the parts send the `design`. It is exact if they only turn or reorder Θ and W."""
    theta, W, entries = design.of(0)
    free = [theta.clone().requires_grad_(), W.clone().requires_grad_()]
    sent = landscape.sent(Points(free[0], free[1], entries))
    # The gradient of the overlap with a design is the adjoint of what the parts do, applied to that design.
    overlap = (sent.theta.conj() * theta).real.sum() + (sent.W.conj() * W).real.sum()
    if not overlap.requires_grad:
        return design
    pulls = torch.autograd.grad(overlap, free, materialize_grads=True)
    for_theta, for_W = (each.resolve_conj().nan_to_num(0, 0, 0) for each in pulls)
    hardware = landscape.foresight.station.builder.hardware
    blocks = hardware.nearest(*(to_blocks(each.numpy(), hardware.size) for each in (for_theta, theta)))
    for_W = torch.where(for_W.any((1, 2), True), for_W / _growth(for_W, W), W)
    return Points(torch.from_numpy(from_blocks(blocks).copy()), for_W, entries).of(None)


@torch.no_grad()
def _as_sent(landscape: Landscape, design: Points) -> Hops:
    """The channels that the parts leave, with what they do to W, Θ's size and the noise put in."""
    scales = landscape.foresight.station.scales
    point = design.of(0)
    sent = landscape.sent(point)
    antennas = _antenna_map(landscape, point)
    of_noise = (torch.from_numpy(scales.receivers_noise) / sent.noise).sqrt()[:, None]
    H = sent.H * _growth(sent.theta, point.theta) * of_noise
    hops = scales.at_elements(Hops(H, sent.E @ antennas, antennas.mH @ sent.G * of_noise))
    return scales.hops(*(torch.as_tensor(each).resolve_conj().nan_to_num(0, 0, 0).numpy() for each in hops))


def _antenna_map(landscape: Landscape, point: Points) -> Tensor:
    """T (batch, L, L) where the parts send T·W for every W. Elsewhere it is their gain on this W."""
    _, L, beams = point.W.shape
    root = landscape.foresight.station.scales.power**0.5
    drawn = np.random.default_rng(0).standard_normal((L // beams + 1, L, 2 * beams)).view(complex)
    probes = [point.W, *(torch.from_numpy(each / np.linalg.norm(each)).expand_as(point.W) for each in drawn)]
    answers = [landscape.sent(point._replace(W=probe)).W.nan_to_num(0, 0, 0) / root for probe in probes]
    given = torch.cat(probes, 2)
    sent = torch.cat(answers, 2)
    fitted = sent @ torch.linalg.pinv(given)
    is_linear = _growth(fitted @ given - sent, sent) < 1e-6
    return torch.where(is_linear, fitted, _growth(answers[0], point.W) * torch.eye(L))


def _growth(after: Tensor, before: Tensor) -> Tensor:
    return torch.linalg.matrix_norm(after, keepdim=True) / torch.linalg.matrix_norm(before, keepdim=True)
