"""The mean of H, E and G given all pilots so far, by an iterated Kalman filter.

The conjugate of a measurement is conj(g_k) + (Θ_t E)^T conj(h_k). That is linear in E and in the conjugates
of the users' channels, each by itself. So the filter's state is E column by column, and then each user's
conj(h_k) and conj(g_k). Each round takes the tangent at the present mean, and counts the product of the two
errors as noise. After the first rounds, each user's prior is narrowed to the places that suit its pilots.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy
from scipy.linalg import block_diag, solve_triangular

from bdris_solvers._numerics import Array

from ..._station import Hops
from .ageing import Ageing
from .lmmse import linear_estimate
from .places import Gaussian
from .site import Site

# Where less than this share of E's power is known, a tangent there says too little to start from.
_LEAST_KNOWN = 0.1
# The places are weighed after this many rounds, and keep this share of their evidence for the next slot.
_PLACE_ROUNDS = 2
_PLACE_MEMORY = 0.99
# Users who stand still would repeat an error without end.
_MOST_REPEATS = 8
# The rounds end when the mean moves by less than this share of a typical entry.
_SETTLED = 0.01
_FIRST_SLOT_FACTOR = 3


class _Guess(NamedTuple):
    """A `mean`, with the covariance of an average column of E, and that of each user's h."""

    mean: Array
    of_E: Array
    of_h: Array


def _after(prior: Gaussian, mean: Array, gain: Array) -> Gaussian:
    return Gaussian(mean, prior.covariance - gain.conj().T @ gain)


class Posterior:
    """One world's belief. `noise` is that on a measured entry, and a slot has at most so many `rounds`."""

    def __init__(self, site: Site, noise: float, group_size: int, rounds: int, ageing: Ageing) -> None:
        self.site = site
        self.noise = noise
        self.group_size = group_size
        self.rounds = rounds
        self.N, self.L = site.E_mean.shape
        self.K = len(site.H)
        starts = self.N * self.L + (self.N + self.L) * np.arange(self.K)
        self._of_h = [slice(start, start + self.N) for start in starts]
        self.ageing = ageing
        self._of_E = Gaussian(site.E_mean.T.ravel(), np.kron(site.E_columns, site.E_rows))
        self.forget()
        usual = self._prior()
        self._sizes = np.sqrt(abs(usual.mean) ** 2 + usual.covariance.diagonal().real) + 1e-150

    def forget(self) -> None:
        """Start an episode."""
        self.belief: Gaussian | None = None
        self._last_patterns = np.empty(0)
        self._evidence = np.zeros(self.site.places.shares.shape if self.site.places else (self.K, 0))

    def enter(self, patterns: Array, heard: Array) -> None:
        """Take in a new slot's `patterns` (T, N, N), and what was `heard` through them (T, L, K)."""
        if not self.ageing.remembers:
            self.forget()
        # Where E or the fading lasts, the users are taken to stay near their places too.
        earlier = _PLACE_MEMORY * self._evidence
        # A channel that lasts shows the same place again and again, which is no new evidence.
        news = 1.0 if self.belief is None else 1 - self.site.users_lasting[1] ** 2
        # The same patterns meet much the same errors again, which therefore do not average out.
        repeats = 1 / max(news, 1 / _MOST_REPEATS) if np.array_equal(patterns, self._last_patterns) else 1.0
        self._last_patterns = patterns
        self._evidence = earlier
        prior = self._prior()
        guess = self._guess(prior, self._start(prior, patterns, heard))
        rounds = self.rounds if self.belief is not None else self._first_rounds(heard)
        for done in range(1, rounds + 1):
            mean, gain = self._updated(prior, guess, patterns, heard, repeats)
            moved = np.linalg.norm((mean - guess.mean) / self._sizes) / len(mean) ** 0.5
            guess = self._guess(prior, mean, gain)
            if self.site.places and done < min(rounds, _PLACE_ROUNDS + 1):
                self._evidence = earlier + news * self._place_evidence(prior, guess)
                prior = self._prior()
            elif moved < _SETTLED:
                break
        self.belief = _after(prior, mean, gain)

    def _first_rounds(self, heard: Array) -> int:
        """From nothing it takes more rounds. But with far too few pilots, more only fit the errors."""
        too_few = 2 * heard.size < self.N * (self.L + self.K)
        return min(self.rounds, _PLACE_ROUNDS + 1) if too_few else _FIRST_SLOT_FACTOR * self.rounds

    def hear_more(self, patterns: Array, heard: Array) -> None:
        """Take in further pilots of the present slot."""
        prior = self.belief
        assert prior is not None
        mean, gain = self._updated(prior, self._guess(prior, prior.mean), patterns, heard)
        self.belief = _after(prior, mean, gain)

    def hops(self) -> Hops:
        """The mean channels."""
        assert self.belief is not None
        E, users = self._split(self.belief.mean)
        return Hops(users[:, : self.N].conj().T, E, users[:, self.N :].conj().T)

    def error_powers(self, theta: Array) -> Array:
        """The expected power of the error in one entry of each user's f, through `theta`: shaped (K,)."""
        assert self.belief is not None
        guess = self._guess(self.belief, self.belief.mean)
        tangent = self._tangent(guess.mean, theta[None])
        first_order = tangent(tangent(self.belief.covariance).conj().T).diagonal().real
        second_order = self._products(guess, theta[None])[:, 0, 0].real
        return first_order.reshape(self.L, self.K).mean(axis=0) + second_order

    def _split(self, state: Array) -> tuple[Array, Array]:
        """E (N, L), and a row for each user in the present slot."""
        size = self.N * self.L
        users = state[size : size + self.K * (self.N + self.L)]
        return state[:size].reshape(self.L, self.N).T, users.reshape(self.K, -1)

    def _prior(self) -> Gaussian:
        """What the site and the earlier slots say of this one."""
        site = self.site
        pieces = []
        for k, level in enumerate(site.user_levels):
            of_h = Gaussian(site.H[k].mean.conj(), site.H[k].covariance.conj())
            if site.places:
                unit = site.places.gaussian(
                    scipy.special.softmax(np.log(site.places.shares[k]) + self._evidence[k])
                )
                of_h = Gaussian(level * unit.mean, level**2 * unit.covariance)
            pieces += [of_h, Gaussian(site.G[k].mean.conj(), site.G[k].covariance.conj())]
        mean = np.concatenate([piece.mean for piece in pieces])
        covariance = block_diag(*(piece.covariance for piece in pieces))
        usual = self.ageing.usual(self._of_E, Gaussian(mean, covariance))
        return usual if self.belief is None else self.ageing.predicted(self.belief, usual)

    def _start(self, prior: Gaussian, patterns: Array, heard: Array) -> Array:
        """Where the first tangent is taken."""
        E = self._split(prior.mean)[0]
        if np.mean(abs(E) ** 2) >= _LEAST_KNOWN * self.site.E_rows.diagonal().real.mean():
            return prior.mean
        H, E, G = linear_estimate(self.site, patterns, heard, self.noise, self.group_size)
        return np.concatenate([E.T.ravel(), np.tile(np.vstack([H, G]).conj().T.ravel(), self.ageing.order)])

    def _guess(self, prior: Gaussian, mean: Array, gain: Array | None = None) -> _Guess:
        """The covariance is the `prior`'s, less gain^H·gain."""

        def block(own: slice) -> Array:
            learned = 0 if gain is None else gain[:, own].conj().T @ gain[:, own]
            return prior.covariance[own, own] - learned

        columns = [block(slice(self.N * column, self.N * (column + 1))) for column in range(self.L)]
        return _Guess(mean, np.mean(columns, axis=0), np.array(list(map(block, self._of_h))))

    def _tangent(self, mean: Array, patterns: Array) -> Callable[[Array], Array]:
        """The function that multiplies columns of states by the measurements' Jacobian at `mean`."""
        N = self.N
        L = self.L
        K = self.K
        E, users = self._split(mean)
        of_h = (patterns @ E).mT.reshape(-1, N)
        of_E = (users[:, :N] @ patterns).reshape(-1, N)

        def times(states: Array) -> Array:
            from_E = (of_E @ states[: N * L].reshape(L, N, -1)).reshape(L, len(patterns), K, -1)
            own = states[N * L : N * L + K * (N + L)].reshape(K, N + L, -1)
            from_users = (of_h @ own[:, :N]).reshape(K, len(patterns), L, -1) + own[:, None, N:]
            by_entry = from_E.transpose(1, 0, 2, 3) + from_users.transpose(1, 2, 0, 3)
            return by_entry.reshape(-1, states.shape[1])

        return times

    def _products(self, guess: _Guess, patterns: Array) -> Array:
        """The covariance (K, T, T) of δh^T Θ_t δe among the patterns, for each user and any one antenna."""
        sent = (patterns @ guess.of_E).reshape(len(patterns), -1)
        seen = (guess.of_h[:, None] @ patterns.conj()).reshape(self.K, len(patterns), -1)
        return sent @ seen.mT

    def _updated(
        self, prior: Gaussian, guess: _Guess, patterns: Array, heard: Array, repeats: float = 1.0
    ) -> tuple[Array, Array]:
        """The new mean, and the `gain` whose gain^H·gain the covariance loses.

        The product of the two errors counts `repeats` times.
        """
        E, users = self._split(guess.mean)
        tangent = self._tangent(guess.mean, patterns)
        expected = (users[:, : self.N] @ (patterns @ E) + users[:, self.N :]).mT.ravel()
        surprise = heard.conj().ravel() - expected - tangent((prior.mean - guess.mean)[:, None])[:, 0]
        cross = tangent(prior.covariance)
        covariance = tangent(cross.conj().T)
        by_entry = covariance.reshape(2 * heard.shape)
        np.einsum("tlkslk->klts", by_entry)[...] += repeats * self._products(guess, patterns)[:, None]
        covariance += max(self.noise, 1e-11 * covariance.trace().real) * np.eye(len(covariance))
        root = np.linalg.cholesky(covariance)
        gain = solve_triangular(root, cross, lower=True, check_finite=False)
        whitened = solve_triangular(root, surprise, lower=True, check_finite=False)
        return prior.mean + whitened @ gain.conj(), gain

    def _place_evidence(self, prior: Gaussian, guess: _Guess) -> Array:
        """The log-likelihoods (K, places) of this slot's pilots: the posterior with its prior divided out."""
        assert self.site.places is not None
        logs = []
        for own, covariance, level in zip(self._of_h, guess.of_h, self.site.user_levels):
            before = np.linalg.inv(prior.covariance[own, own])
            after = np.linalg.inv(covariance)
            pull = after @ guess.mean[own] - before @ prior.mean[own]
            logs.append(self.site.places.log_likelihoods(level**2 * (after - before), level * pull))
        return np.array(logs) - np.max(logs, axis=1, keepdims=True)
