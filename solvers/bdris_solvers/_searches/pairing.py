"""The method `pairing`: the best of a few closed forms, each of which pairs E's modes with the users'.

A mode is a singular vector. Θ = Π(U Q^H) carries the modes Q of E to the modes U of the served users' H.
"""

from typing import NamedTuple

import numpy as np

from .._compact import (
    default_steering,
    frame_for,
    phase_of,
    promising_order,
    steered_surface,
    symmetric_turns,
)
from .._link import (
    channel_through,
    fp_multipliers,
    precoder_of,
    regularised_beams,
    regularised_zero_forcing,
    uplink_rates,
)
from .._numerics import (
    Array,
    abs2,
    add_to,
    adjoint,
    adjoint_product,
    copied,
    diagonal_blocks,
    empty,
    hermitian_eigen,
    identity_blocks,
    inner,
    kernel,
    product,
    ranked,
    scaled_columns,
    to_unit_norm,
    transpose,
    transposed_product,
    zeros,
)
from .._problems import Outcome, ReducedProblem
from .._surfaces import project_blocks
from .ascent import Point, point_at
from .starts import ANYONE, Starts, columns_of, greedy_order, promise, serving_amplitudes, starts_for

# A mode with less than this share of the strongest one's power is rounding noise.
_FAINTEST_MODE = 1e-14
_FAINTEST_USER = 1e-200
# This much of the identity gives Z full rank, which spares the projector its search for ties.
_TIE_BREAKER = 1e-7
# Below this, every number of users is tried. Above it the numbers thin out.
_FINEST_COUNTS = 12


class Design(NamedTuple):
    """Θ's blocks, the users who are served, their amplitudes in the dual uplink, and the WSR."""

    theta: Array
    users: Array
    amplitudes: Array
    wsr: float


@kernel
def _modes_of(channel: Array) -> Array:
    """The left singular vectors as columns, with the strongest first. One that has no gain is zero."""
    gains, vectors = hermitian_eigen(adjoint_product(channel, channel))
    scales = zeros(len(gains), np.float64)
    for i in range(len(gains)):
        if gains[i] > _FAINTEST_MODE * gains[-1] and gains[i] > 1e-280:
            scales[i] = 1 / np.sqrt(gains[i])
    return columns_of(scaled_columns(product(channel, vectors), scales), ranked(gains))


@kernel
def _station_modes(starts: Starts) -> Array:
    """Those of E, from the right singular vectors that `starts` has already."""
    scales = zeros(len(starts.strengths), np.float64)
    for i in range(len(scales)):
        if starts.strengths[i] ** 2 > _FAINTEST_MODE * starts.strengths[0] ** 2:
            scales[i] = 1 / starts.strengths[i]
    return scaled_columns(product(starts.reduced.E, adjoint(starts.modes[: len(scales)])), scales)


@kernel
def _paired(users: Array, station: Array, groups: int) -> Array:
    """The Θ that carries each column of `station` to that of `users`, as far as its symmetry allows."""
    turns = symmetric_turns(transposed_product(users, station), users.shape[1])
    return _projected(users, scaled_columns(station, turns), groups)


@kernel
def _projected(users: Array, station: Array, groups: int) -> Array:
    """Π(users·station^H)."""
    identity = identity_blocks(groups, len(users) // groups)
    Z = diagonal_blocks(users, station, groups)
    add_to(Z, _TIE_BREAKER, identity)
    return project_blocks(Z, identity)


@kernel
def _water_filling(F: Array, weights: Array) -> Array:
    """Amplitudes for F's users, as if regularised zero forcing removed all interference."""
    K = len(weights)
    beams = regularised_beams(F, _even_shares(K))
    to_unit_norm(beams)
    gains = empty(K, np.float64)
    worth = empty(K, np.float64)
    for k in range(K):
        heard = 0j
        size = 1e-300
        for i in range(len(F)):
            heard += F[i, k].conjugate() * beams[i, k]
            size += abs2(beams[i, k])
        gains[k] = abs2(heard) / size
        worth[k] = weights[k] * gains[k]
    order = ranked(worth)
    water = 1.0
    weight = 0.0
    for k in order:
        if worth[k] > _FAINTEST_USER and worth[k] * water > weight:
            water += 1 / gains[k]
            weight += weights[k]
    amplitudes = zeros(K, np.float64)
    for k in range(K):
        if weight > 0 and worth[k] * water > weight:
            amplitudes[k] = np.sqrt(max(weights[k] * water / weight - 1 / gains[k], 0.0))
    if not to_unit_norm(amplitudes):  # at a vanishing SNR the water covers only the first user
        amplitudes[order[0]] = 1.0
    return amplitudes


@kernel
def _even_shares(count: int) -> Array:
    shares = empty(count, np.float64)
    for k in range(count):
        shares[k] = 1.0 / count
    return shares


@kernel
def _better(design: Design, starts: Starts, users: Array, theta: Array) -> Design:
    """`design`, or `theta` with all the power for `users`, whichever has the higher WSR."""
    reduced = starts.reduced
    H = columns_of(reduced.H, users)
    G = columns_of(reduced.G, users)
    if starts.direct:
        theta = _in_phase(theta, adjoint_product(product(theta, reduced.E), H), G)
    F = channel_through(H, reduced.E, G, theta)
    weights = empty(len(users), np.float64)
    for place in range(len(users)):
        weights[place] = reduced.weights[users[place]]
    served = _water_filling(F, weights)
    wsr = inner(weights, uplink_rates(F, served))
    return Design(theta, users, served, wsr) if wsr > design.wsr else design


@kernel
def _in_phase(theta: Array, reflected: Array, direct: Array) -> Array:
    """Θ with the common phase at which its channel, `reflected`, adds most to the direct one."""
    overlap = 0j
    for i in range(len(direct)):
        for k in range(direct.shape[1]):
            overlap += direct[i, k].conjugate() * reflected[i, k]
    phase = phase_of(overlap)
    turned = copied(theta)
    for b in range(len(theta)):
        for i in range(theta.shape[1]):
            for j in range(theta.shape[1]):
                turned[b, i, j] *= phase
    return turned


@kernel
def _along_the_direct_link(design: Design, starts: Starts, users: Array) -> Design:
    """Θ adds to each user's direct channel, or only to the part of it that the other users do not hear."""
    reduced = starts.reduced
    H = columns_of(reduced.H, users)
    G = columns_of(reduced.G, users)
    for beams in (G, regularised_beams(G, _even_shares(len(users)))):
        theta = steered_surface(H, reduced.E, adjoint(beams), len(reduced.theta))
        design = _better(design, starts, users, theta)
    return design


@kernel
def _serving(design: Design, starts: Starts, users: Array, station: Array) -> Design:
    """The best of `design` and the pairings that serve `users`. `station` has E's leading modes."""
    count = len(users)
    modes = _modes_of(columns_of(starts.reduced.H, users))
    places = empty(count, np.int64)
    # Strong with strong gives the most power. Strong with weak evens out F, which pays at a high SNR.
    for reverse in range(min(count, 2)):
        for place in range(count):
            places[place] = count - 1 - place if reverse else place
        theta = _paired(modes, columns_of(station, places), len(design.theta))
        design = _better(design, starts, users, theta)
    return _along_the_direct_link(design, starts, users) if starts.direct else design


@kernel
def evened_start(starts: Starts, users: Array) -> Point:
    """For an ascent: the strongest modes of E paired with the weakest of these users' channels."""
    reduced = starts.reduced
    places = empty(len(users), np.int64)
    for place in range(len(users)):
        places[place] = len(users) - 1 - place
    modes = _modes_of(columns_of(reduced.H, users))
    theta = _paired(modes, columns_of(_station_modes(starts), places), len(reduced.theta))
    amplitudes = serving_amplitudes(reduced.weights, users)
    to_unit_norm(amplitudes)
    return point_at(reduced.H, reduced.E, theta, amplitudes)


@kernel
def _with_the_largest_determinant(design: Design, starts: Starts, station: Array) -> Design:
    """For the users of `design`, pair the directions in which their modes and E's overlap the most."""
    users = design.users
    modes = _modes_of(columns_of(starts.reduced.H, users))
    strong = columns_of(station, np.arange(len(users)))
    # With strong^T·modes = A S B^H, the columns of modes·B and strong·conj(A) overlap only in pairs.
    overlaps = transposed_product(strong, modes)
    A = _modes_of(overlaps)
    of_users = product(modes, adjoint_product(overlaps, A))
    of_station = product(strong, transpose(adjoint(A)))
    return _better(design, starts, users, _projected(of_users, of_station, len(design.theta)))


@kernel
def _zero_action_of_modes(reduced: ReducedProblem) -> Array:
    """The Θ of the zero action in the frame of the modes, where there is no direct link."""
    gains, vectors = hermitian_eigen(adjoint_product(reduced.E, reduced.E))
    order = promising_order(reduced.H, reduced.G, max(gains[-1], 0.0), reduced.weights)
    U, V = frame_for(reduced.H, reduced.E, reduced.G, columns_of(vectors, ranked(gains)), order)
    pairs = np.arange(min(len(U), len(V)))
    C = product(columns_of(U, pairs), adjoint(columns_of(V, pairs)))
    return steered_surface(reduced.H, reduced.E, C, len(reduced.theta))


@kernel
def _outcome(reduced: ReducedProblem, theta: Array, F: Array, W: Array) -> Outcome:
    return Outcome(theta, W, [fp_multipliers(F, W, reduced.weights)[0]], True)


@kernel
def _at_least(outcome: Outcome, reduced: ReducedProblem, theta: Array) -> Outcome:
    """`outcome`, unless `theta` does better with regularised zero forcing."""
    F = channel_through(reduced.H, reduced.E, reduced.G, theta)
    other = _outcome(reduced, theta, F, regularised_zero_forcing(F))
    return other if other.history[0] > outcome.history[0] else outcome


@kernel
def _closed_forms(reduced: ReducedProblem) -> Outcome:
    """The problem's own point must be the two-stage Θ."""
    starts = starts_for(reduced)
    order = greedy_order(reduced.H, reduced.G, starts.strengths, reduced.weights, ANYONE)
    station = _station_modes(starts)
    design = Design(reduced.theta, order[:1], _even_shares(1), -1.0)
    count = len(order)
    while count:
        if promise(starts, order[:count]) > design.wsr:
            design = _serving(design, starts, order[:count], station)
        count -= 1 + count // _FINEST_COUNTS
    if len(design.users) > 1:
        design = _with_the_largest_determinant(design, starts, station)
    amplitudes = zeros(len(reduced.weights), np.float64)
    for place in range(len(design.users)):
        amplitudes[design.users[place]] = design.amplitudes[place]
    F = channel_through(reduced.H, reduced.E, reduced.G, design.theta)
    outcome = _at_least(
        _outcome(reduced, design.theta, F, precoder_of(F, amplitudes)), reduced, reduced.theta
    )
    return outcome if starts.direct else _at_least(outcome, reduced, _zero_action_of_modes(reduced))


def pairing_search(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    """A closed form makes no iteration, so it keeps any `tol` and `max_iter`."""
    return _closed_forms(reduced)


def run_pairing(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    """With the problem's own point as one more candidate."""
    own = _outcome(reduced, reduced.theta, reduced.channel(reduced.theta), reduced.W)
    two_stage = steered_surface(reduced.H, reduced.E, default_steering(reduced.G), len(reduced.theta))
    found = _closed_forms(reduced._replace(theta=two_stage))
    return max(found, own, key=lambda outcome: outcome.history[0])
