"""A rate model says who decodes which stream, and so turns F (L, receivers) and W into rates.

The columns of F are the users' antennas, user by user, then the eavesdroppers, then the targets. Power and
noise are 1. `xp` is numpy for arrays, and torch for tensors.
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from .._numerics import Array, check

ACCESS = ("sdma", "rsma", "noma")
# The `decoding_order` that leaves the choice to the solver.
BEST_ORDER = "best"
REMOVED, NOISE, WANTED = 0, 1, 2
_MOST_ROLES = 2**22
_NEVER = 1e300


def effective_channels(H: Any, reflected: Any, G: Any) -> Any:
    """F = G + (ΘE)^H H from `reflected` = ΘE, for arrays or tensors with any leading axes."""
    return G + reflected.conj().mT @ H


class Decodings(NamedTuple):
    """Each is one receiver's attempt at one message.

    `rows` has the receiver's first antenna, and `roles` says for each stream whether it is `REMOVED`,
    `NOISE` or `WANTED`. Messages 0 to K − 1 are the users' own, and each has the rate of its worst decoding.
    Then comes the common message, or for each user what the best eavesdropper hears of it.
    """

    rows: Array
    roles: Array
    messages: Array


@dataclass(frozen=True)
class RateModel:
    """`antennas` and `streams` are those of each user."""

    users: int
    access: str = "sdma"
    antennas: int = 1
    streams: int = 1
    eavesdroppers: int = 0
    targets: int = 0

    @cached_property
    def as_in_the_paper(self) -> bool:
        """Whether it is the paper's link, for which the dual uplink and the kernels of `rates` serve."""
        return self == RateModel(self.users)

    @property
    def common(self) -> bool:
        return self.access == "rsma"

    @property
    def ordered(self) -> bool:
        return self.access == "noma"

    @property
    def shares_messages(self) -> bool:
        """Whether users must decode messages that are not their own."""
        return self.common or self.ordered

    @property
    def user_columns(self) -> int:
        return self.users * self.antennas

    @property
    def receivers(self) -> int:
        """The columns of F."""
        return self.user_columns + self.eavesdroppers + self.targets

    @property
    def beams(self) -> int:
        """The columns of W."""
        return self.users * self.streams + self.common

    def for_receivers(self, values: Any, others: Any) -> Array:
        """One value a user as one a column of F. Eavesdroppers and targets get `others`."""
        return np.append(
            np.repeat(values, self.antennas), np.full(self.receivers - self.user_columns, others)
        )

    def noises(self, of_users: Array) -> Array:
        return of_users if self.as_in_the_paper else self.for_receivers(of_users, np.min(of_users))

    def sectors(self, of_users: tuple[int, ...] | None) -> tuple[int, ...] | None:
        """Eavesdroppers and targets are before the surface."""
        return (
            of_users
            if self.as_in_the_paper or of_users is None
            else tuple(self.for_receivers(of_users, 0).tolist())
        )

    @property
    def num_decodings(self) -> int:
        K = self.users
        return K * (K + 1) // 2 if self.ordered else K * (1 + self.common + self.eavesdroppers)

    @cached_property
    def decodings(self) -> Decodings:
        """For NOMA, users and streams are numbered by their places in the decoding order."""
        K, owners = self.users, np.arange(self.beams) // self.streams
        found = []
        for k in range(K):
            removed = owners < k if self.ordered else owners == K
            roles = np.where(owners == k, WANTED, np.where(removed, REMOVED, NOISE))
            found += [(i * self.antennas, roles, k) for i in (range(k, K) if self.ordered else [k])]
        if self.common:
            found += [(k, np.where(owners == K, WANTED, NOISE), K) for k in range(K)]
        found += [(K + j, found[k][1], K + k) for k in range(K) for j in range(self.eavesdroppers)]
        return Decodings(*map(np.array, zip(*found)))

    def decodings_in(self, order: Array | None) -> Decodings:
        """By the users' own numbers."""
        if order is None:
            return self.decodings
        rows, roles, messages = self.decodings
        by_message = np.argsort(order[messages], kind="stable")
        renamed = order[rows], roles[:, np.argsort(order)], order[messages]
        return Decodings(*(np.ascontiguousarray(each[by_message]) for each in renamed))

    def message_rates(self, A: Any, order: Array | None, xp: Any = np, absent: Any = None) -> Any:
        """In bit/s/Hz, from A = F^H W with any leading axes. `order` has those too, and is for NOMA.

        The users in the mask `absent` (..., K) need to decode no message but their own.
        """
        if order is None:
            return self._in_order(A, xp, absent)
        renumbering = xp.asarray((order[..., None] == np.arange(self.users)) * 1.0)
        if absent is not None:
            absent = (renumbering * absent[..., None, :]).sum(-1) > 0
        renumbered = (renumbering + 0j) @ A[..., : self.users, :] @ (renumbering.mT + 0j)
        rates = self._in_order(renumbered, xp, absent)
        return (rates[..., None, :] @ renumbering)[..., 0, :]

    def _in_order(self, A: Any, xp: Any, absent: Any) -> Any:
        rows, roles, messages = self.decodings
        wanted, noise = (xp.asarray((roles == role) * 1.0) for role in (WANTED, NOISE))
        if self.antennas == 1:
            powers = (A.real**2 + A.imag**2)[..., rows, :]
            nats = xp.log1p((powers * wanted).sum(-1) / (1 + (powers * noise).sum(-1)))
        else:
            heard = A[..., rows[:, None] + np.arange(self.antennas), :]
            nats = _mutual_information(heard * wanted[:, None], heard * noise[:, None], xp)
        if len(messages) == self.users:  # each message has one decoding, so there is no worst to find
            return nats / math.log(2)
        numbers = np.arange(messages[-1] + 1)
        signs = xp.asarray(np.where((numbers >= self.users) & (self.eavesdroppers > 0), -1.0, 1.0))
        counted = xp.asarray(numbers[:, None] == messages)
        if absent is not None:
            counted = counted & ~(absent[..., None, rows] & xp.asarray(rows != messages))
        signed = xp.where(counted, signs[:, None] * nats[..., None, :], _NEVER)
        return signs * xp.amin(signed, -1) / math.log(2)

    def strengths(self, H: Array, E: Array, G: Array) -> Array:
        """‖h‖·‖E‖₂ + ‖g‖ for each of the users' antennas. Channels may have leading axes."""
        to_surface, direct = (np.linalg.norm(each[..., : self.user_columns], axis=-2) for each in (H, G))
        return to_surface * np.linalg.svdvals(E)[..., :1] + direct

    def usual_order(self, H: Array, E: Array, G: Array) -> Array | None:
        """For NOMA, the users from the weakest to the strongest."""
        return np.argsort(self.strengths(H, E, G), kind="stable") if self.ordered else None


def _mutual_information(wanted: Any, noise: Any, xp: Any) -> Any:
    """In nats. The noise is whitened by a QR factor, since its covariance would lose half the digits."""
    antennas = wanted.shape[-2]
    own = xp.broadcast_to(xp.asarray(np.eye(antennas) + 0j), (*noise.shape[:-1], antennas))
    root = xp.linalg.qr(xp.concatenate([noise, own], -1).conj().mT)[1]
    return xp.log1p(xp.linalg.svdvals(xp.linalg.solve(root.conj().mT, wanted)) ** 2).sum(-1)


@lru_cache(maxsize=64)
def rate_model_for(
    L: int, K: int, access: str, antennas: int, streams: int | None, eavesdroppers: int, targets: int
) -> RateModel:
    """For arguments that `checked_link` has passed."""
    return RateModel(K, access, antennas, streams or min(antennas, L), eavesdroppers, targets)


def checked_link(
    L: int, K: int, access: Any, antennas: Any, streams: Any, eavesdroppers: int, targets: int
) -> RateModel:
    check.choice("access", access, ACCESS)
    antennas = check.integer("user_antennas", antennas, 1, check.MAX_USERS)
    if streams is not None:
        name = f"streams, with user_antennas={antennas} and {L} antennas at the base station,"
        streams = check.integer(name, streams, 1, min(antennas, L))
    exclusive = {f"access={access!r}": access != "sdma", f"user_antennas={antennas}": antennas > 1}
    exclusive["eavesdroppers (num_eavesdroppers)"] = eavesdroppers > 0
    if len(chosen := [name for name in exclusive if exclusive[name]]) > 1:
        raise ValueError(f"{chosen[0]} cannot go with {chosen[1]}: no rate is defined for the two together")
    model = rate_model_for(L, K, access, antennas, streams, eavesdroppers, targets)
    if model.receivers > check.MAX_USERS:
        raise ValueError(
            f"the users' antennas, eavesdroppers and targets are {model.receivers} receivers in all, and the "
            f"limit is {check.MAX_USERS}"
        )
    if model.num_decodings * model.beams > _MOST_ROLES:
        raise ValueError(f"{chosen[0]} would take too long with {K} users")
    return model


def checked_order(given: Any, model: RateModel) -> tuple[int, ...] | str | None:
    if given is None:
        return None
    if not model.ordered:
        raise ValueError(f"decoding_order needs access='noma', and not access={model.access!r}")
    if isinstance(given, str):
        if given != BEST_ORDER:
            raise ValueError(f"decoding_order must be a list of the users or {BEST_ORDER!r}, not {given!r}")
        return BEST_ORDER
    entries = np.asarray(given, object)  # as objects, a ragged list gets our message and not NumPy's
    listed = entries.ravel() if entries.ndim <= 1 else ()
    order = tuple(check.integer("a user in decoding_order", each, 0) for each in listed)
    if sorted(order) != list(range(model.users)):
        raise ValueError(
            f"decoding_order must name each user from 0 to {model.users - 1} once, unlike {given!r}"
        )
    return order
