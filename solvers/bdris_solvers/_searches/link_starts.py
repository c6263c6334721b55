"""Designs (C, X) from which to start on a link. Who is served, and by which stream, decides the optimum."""

from collections.abc import Iterator
from itertools import count

import numpy as np
from numpy.random import Generator

from .._link import RateModel, usual_steering
from .._numerics import Array
from .._objectives import Assessor

_FAINT, _LUCK = 0.03, 0.35
# A spare stream's amplitude, beside a user's.
_SPARE = 0.5


def link_designs(
    assessor: Assessor, promises: Array, L: int, usual: Array, seed: int
) -> Iterator[tuple[Array, Array]]:
    """Without end: the design with the `usual` X, and then random ones. `promises` rank the users."""
    (model, objective), rng = assessor[:2], np.random.default_rng(seed)
    yield usual_steering(model, L), usual
    for place in count():
        C, shares = rng.standard_normal((model.receivers, 2 * L)).view(complex), np.ones(model.users)
        C[model.user_columns : model.user_columns + model.eavesdroppers] = 0
        if model.ordered and place % 2 == 0:  # NOMA gains where the users' channels are alike
            C = 0.3 * C + C[0]
        if not objective.serves_everyone:
            shares = _some_users(promises, max(L // model.streams, 1), rng) + _FAINT if place else shares
            C[: model.user_columns] *= np.sqrt(shares / shares.max()).repeat(model.antennas)[:, None]
        elif model.common and model.users > L and place % 2 == 0:  # some users live on the common stream
            private = rng.permutation(model.users) < min(L + 1, model.users - 1)
            shares[~private] = _FAINT
            C[: model.users][private] = np.linalg.qr(C[: model.users][private])[0] * np.sqrt(L / 2)
        if model.targets:  # each rides on the beam of a user who is served
            hosts = np.argsort(-shares, kind="stable")[rng.permutation(model.targets) % model.users]
            C[-model.targets :] = 0.2 * C[-model.targets :] + 0.7 * C[hosts * model.antennas]
        yield C, usual * _amplitudes(model, shares / shares.max())


def with_spare_streams(model: RateModel, usual: Array, deaf: Array) -> Array:
    """The `usual` X, in which the streams of `deaf` users jam the eavesdroppers and light the targets.

    X gets a row for every receiver, because the other users' beams may not span every direction.
    """
    listeners = np.arange(model.user_columns, model.receivers)
    if not (deaf.any() and len(listeners)):
        return usual
    X, spare = np.pad(usual, [(0, model.receivers - len(usual)), (0, 0)]), deaf.repeat(model.streams)
    turns = np.arange(max(spare.sum(), len(listeners)))
    X[:, np.flatnonzero(spare)] = 0
    X[listeners[turns % len(listeners)], np.flatnonzero(spare)[turns % spare.sum()]] = _SPARE
    return X


def _some_users(promises: Array, most: int, rng: Generator) -> Array:
    """A mask of a random number of them, in which the promising ones are the likelier."""
    order = np.argsort(-promises * np.exp(_LUCK * rng.standard_normal(len(promises))), kind="stable")
    return np.argsort(order) <= rng.integers(min(most, len(promises)))


def _amplitudes(model: RateModel, shares: Array) -> Array:
    return np.sqrt(np.append(shares.repeat(model.streams), [1.0] * model.common))
