"""Kalman filters that follow the users' channels from pilots, which show only F = G + (ΘE)^H H.

No speed is given. There is a filter for each of a few Doppler shifts, and a user's estimate mixes them by
their likelihoods. docs/model.md has the models.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from scipy.linalg import expm

from bdris_solvers._numerics import Array, over_batch

from .bank import correct, expect_pilots, mix_covariances, predict

# In radians a slot. The last leaves next to no memory.
DOPPLERS = np.array([0, 0.02, 0.04, 0.08, 0.16, 0.32, 0.64, 1.6])
_DAMPING = 0.3
_FORGETTING = 0.98
# Users whose mean powers are within this factor share their covariances.
_POWER_STEP = 4.0
# Pilots count as no cleaner than this share of their power, or rounding would break the covariances.
_LEAST_NOISE = 1e-9


@cache
def transitions(order: int) -> Array:
    """(Dopplers, order, order): how an entry, and in second order its slope, move on by one slot."""
    if order == 1:
        return np.exp(-2 * DOPPLERS**2)[:, None, None]
    return expm(np.multiply.outer(DOPPLERS / np.sqrt(2), np.array([[0, 1], [-1, -2 * _DAMPING]])))


def sweep_phases(elements: int) -> Array:
    """(N + 1, N): the first sweep's surfaces, which are diagonal and ideal whatever the hardware."""
    return np.exp(2j * np.pi * np.outer(np.arange(elements + 1), np.arange(1, elements + 1)) / (elements + 1))


@dataclass(frozen=True, eq=False)
class Belief:
    """The filters of a batch. A state is a user's n entries of H and any G, then in second order n slopes.

    A row serves the users of one world and sector who have about the same power: `rows` (batch, K) gives
    each user's, `worlds` and `sectors` each row's. States are in units of `levels` (rows, n), so their
    variance is 1.
    """

    worlds: Array
    sectors: Array
    rows: Array
    levels: Array
    noise: float
    means: Array  # (rows, Dopplers, states, K)
    covariances: Array  # (rows, Dopplers, states, states)
    evidence: Array  # (rows, Dopplers, K): log-likelihoods

    @classmethod
    def after_sweep(
        cls,
        heard: Array,
        E: Array,
        noise: float,
        usual: list[Array],
        order: int,
        sectors: Sequence[int] | None = None,
    ) -> "Belief":
        """From the pilots (batch, N + 1, L, K) of `sweep_phases`, and the `usual` levels of H and any G."""
        (batch, N, L), K = E.shape, heard.shape[-1]
        # The inverse transform parts G from what each element contributes.
        parted, spread = np.fft.ifft(heard, axis=1), noise / (N + 1)
        matched = [(E[:, :, None] @ parted[:, 1:])[:, :, 0], parted[:, 0]][: len(usual)]
        gains = [np.vecdot(E, E).real, np.ones((batch, L))][: len(usual)]
        classes = [_level_class(*link, spread) for link in zip(matched, gains, usual)]
        keys = np.stack(
            [np.indices((batch, K))[0], np.broadcast_to(sectors or 0, (batch, K)), *classes], axis=-1
        )
        unique, rows = np.unique(keys.reshape(batch * K, -1), axis=0, return_inverse=True)
        (worlds, sides), levels = (
            unique[:, :2].T.astype(int),
            np.repeat(unique[:, 2:], (N, L)[: len(usual)], axis=1),
        )

        signal, n = np.hstack(gains)[worlds] * levels**2, levels.shape[1]
        spreads = np.maximum(spread, _LEAST_NOISE * signal)
        shape = (len(worlds), len(DOPPLERS), order * n)
        means, variances = np.zeros((*shape, K), complex), np.ones(shape)
        means[:, :, :n] = (np.hstack(matched)[worlds] * (levels / (spreads + signal))[..., None])[:, None]
        variances[..., :n] = (spreads / (spreads + signal))[:, None]
        covariances = variances[..., None] * np.eye(order * n, dtype=complex)
        return cls(
            worlds,
            sides,
            rows.reshape(batch, K),
            levels,
            noise,
            means,
            covariances,
            np.zeros((*shape[:2], K)),
        )

    def corrected(self, reflected: Array, heard: Array) -> "Belief":
        """After the pilots `heard` (batch, L, K), sent through `reflected` = ΘE at every port."""
        (batch, _, L), (rows, n) = reflected.shape, self.levels.shape
        own = reflected.reshape(batch, -1, self.sectors.max() + 1, L)[self.worlds, :, self.sectors]
        columns = np.concatenate([own, np.broadcast_to(np.eye(L), (rows, L, L))], axis=1)[:, :n]
        columns = (columns * self.levels[..., None])[:, None]
        seen = columns.conj().mT
        cross = np.empty((*self.means.shape[:2], L, self.means.shape[2]), complex)
        expected = np.empty((*cross.shape[:3], heard.shape[2]), complex)
        over_batch(expect_pilots, (columns[:, 0].copy(), self.means, self.covariances, expected, cross))
        noise = np.maximum(self.noise, _LEAST_NOISE * np.vecdot(seen, seen).real.max(axis=-1))
        root = np.linalg.cholesky(cross[..., :n] @ columns + noise[..., None, None] * np.eye(L))
        whiten = np.linalg.inv(root)
        surprise, cross = whiten @ (heard[self.worlds, None] - expected), whiten @ cross
        volume = 2 * np.log(root.diagonal(axis1=-2, axis2=-1).real).sum(axis=-1, keepdims=True)
        means, covariances = np.empty_like(self.means), np.empty_like(self.covariances)
        over_batch(correct, (self.means, self.covariances, surprise, cross, means, covariances))
        return replace(
            self,
            means=means,
            covariances=covariances,
            evidence=_FORGETTING * self.evidence - volume - np.vecdot(surprise.mT, surprise.mT).real,
        )

    def predicted(self) -> "Belief":
        """One slot later. What is renewed in a slot keeps the stationary covariance at I."""
        order = self.means.shape[2] // self.levels.shape[1]
        means, covariances = np.empty_like(self.means), np.empty_like(self.covariances)
        steps = transitions(order)
        renewals = np.eye(order) - steps @ steps.mT
        over_batch(predict, (self.means, self.covariances, means, covariances), steps + 0j, renewals)
        return replace(self, means=means, covariances=covariances)

    @cached_property
    def chances(self) -> Array:
        """(batch, K, Dopplers): how likely each is for each user."""
        evidence = self.evidence[self.rows, :, np.arange(self.rows.shape[1])]
        odds = np.exp(evidence - evidence.max(axis=-1, keepdims=True))
        return odds / odds.sum(axis=-1, keepdims=True)

    def mean(self) -> Array:
        """(batch, n, K): H, and under it any G."""
        return (self._mixed(self._values) * self.levels[self.rows]).mT

    def covariance(self, entries: int) -> Array:
        """(batch, K, entries, entries): of the error in the first entries of `mean`, which share a level."""
        values = self._values[..., :entries]
        apart = values - self._mixed(values)[:, :, None]
        within = np.empty((*self.rows.shape, entries, entries), complex)
        over_batch(mix_covariances, (self.rows, self.chances, within), self.covariances)
        between = (apart.mT * self.chances[:, :, None]) @ apart.conj()
        return (within + between) * self.levels[self.rows, :1, None] ** 2

    @cached_property
    def _values(self) -> Array:
        """(batch, K, Dopplers, n): each filter's own estimate."""
        return self.means[self.rows, :, : self.levels.shape[1], np.arange(self.rows.shape[1])]

    def _mixed(self, each: Array) -> Array:
        return (self.chances[:, :, None] @ each)[:, :, 0]


def _level_class(matched: Array, gains: Array, usual: Array, noise: float) -> Array:
    """(batch, K): each user's RMS entry as the sweep shows it, in whole steps from its `usual` one."""
    count, total = matched.shape[1], gains.sum(axis=1, keepdims=True) + 1e-300
    floor = count * noise / total
    power = (np.abs(matched) ** 2 / (gains[..., None] + 1e-300)).sum(axis=1) / total - floor
    # What the noise alone may have made is no sign of a stronger channel.
    heard = power > floor * (4 / np.sqrt(count) + 8 / count)
    offset = np.log(np.where(heard, power, np.minimum(np.maximum(power, floor), usual**2)) / usual**2)
    # Fading alone moves the mean power of a few entries, so only a clear offset counts.
    clear = np.abs(offset) > np.log(_POWER_STEP) / 2 + 1.5 / np.sqrt(count)
    return usual * _POWER_STEP ** (clear * np.round(offset / np.log(_POWER_STEP)) / 2)
