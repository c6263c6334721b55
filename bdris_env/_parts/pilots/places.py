"""A mixture of Gaussians for one user's channel, fitted to draws. With a line of sight each is a place."""

from typing import NamedTuple

import numpy as np

from bdris_solvers._numerics import Array

_COUNTS = (768, 256, 48)
_LEAST_DRAWS_EACH = 12
_ROUNDS = 8
# A mixture must explain a draw by this many nats better than one Gaussian does, or it is not worth its time.
_LEAST_GAIN = 0.5


class Gaussian(NamedTuple):
    """A circular complex one, with a `mean` (size,) and a `covariance` (size, size)."""

    mean: Array
    covariance: Array

    @classmethod
    def fitted(cls, draws: Array) -> "Gaussian":
        """To the rows of `draws`. The fewer there are, the more it leans towards white noise."""
        count, size = draws.shape
        mean = _shrunk(draws.mean(axis=0), draws.var(axis=0).sum() / count)
        centred = draws - mean
        covariance = centred.T @ centred.conj() / count
        white = (covariance.trace().real / size + 1e-9 * np.mean(abs(draws) ** 2)) * np.eye(size)
        # This is the shrinkage of Ledoit and Wolf: the sampling error over the distance from white noise.
        error = np.mean(np.sum(abs(centred) ** 2, axis=1) ** 2) / count
        share = np.clip(error / (np.sum(abs(covariance - white) ** 2) + 1e-300), 1e-6, 1)
        return cls(mean, (1 - share) * covariance + share * white)

    def log_densities(self, draws: Array) -> Array:
        """Without the constant that all densities of this size share."""
        root = np.linalg.cholesky(self.covariance)
        whitened = np.linalg.solve(root, (draws - self.mean).T)
        return -np.sum(abs(whitened) ** 2, axis=0) - 2 * np.log(root.diagonal().real).sum()


def _shrunk(mean: Array, error: float) -> Array:
    """A sample's mean, or zero where it hardly stands out from its own `error`."""
    return mean * max(0.0, 1 - 2 * error / (np.sum(abs(mean) ** 2) + 1e-300))


class Places(NamedTuple):
    """At place c a channel is α·directions[c] + √spreads[c]·root·w, for a standard normal w.

    The factor α is normal too, with `factor_means[c]` and `factor_variances[c]`. `shares` (K, places) say how
    often each user is at each place.
    """

    directions: Array
    factor_means: Array
    factor_variances: Array
    spreads: Array
    root: Array
    shares: Array

    def gaussian(self, chances: Array) -> Gaussian:
        """The one that has the mean and the covariance of the mixture with these `chances`."""
        mean = (chances * self.factor_means) @ self.directions
        powers = chances * (abs(self.factor_means) ** 2 + self.factor_variances)
        second_moment = (self.directions.T * powers) @ self.directions.conj()
        scattered = chances @ self.spreads * self.root @ self.root.conj().T
        return Gaussian(mean, second_moment - np.outer(mean, mean.conj()) + scattered)

    def log_likelihoods(self, precision: Array, pull: Array) -> Array:
        """Of each place, for evidence exp(2·Re(h^H·pull) − h^H·precision·h) about a channel h."""
        strengths, axes = np.linalg.eigh(self.root.conj().T @ precision @ self.root)
        strengths = strengths.clip(min=0)
        pulls = axes.conj().T @ self.root.conj().T @ pull
        directions = self.directions @ (axes.conj().T @ np.linalg.inv(self.root)).T
        damping = 1 / (1 + self.spreads[:, None] * strengths)
        of_scatter = np.log(damping).sum(axis=1) + self.spreads * (damping @ abs(pulls) ** 2)
        along = (directions.conj() * damping) @ pulls
        stiffness = (abs(directions) ** 2 * damping) @ strengths
        means = self.factor_means
        widening = 1 + self.factor_variances * stiffness
        of_mean = 2 * (means.conj() * along).real - stiffness * abs(means) ** 2
        of_factor = self.factor_variances * abs(along - stiffness * means) ** 2 / widening - np.log(widening)
        return of_scatter + of_mean + of_factor

    def log_densities(self, draws: Array) -> Array:
        """As those of a `Gaussian`, for a user who is at each place as often as all users together."""
        whitening = np.linalg.inv(self.root).T
        draws = draws @ whitening
        directions = self.directions @ whitening
        lengths = np.sum(abs(directions) ** 2, axis=1)
        along = draws @ directions.conj().T / lengths**0.5
        variances = self.spreads + self.factor_variances * lengths
        across = np.sum(abs(draws) ** 2, axis=1, keepdims=True) - abs(along) ** 2
        logs = -(abs(along - self.factor_means * lengths**0.5) ** 2) / variances - across / self.spreads
        logs += np.log(self.shares.mean(axis=0) / variances) - (draws.shape[1] - 1) * np.log(self.spreads)
        return np.logaddexp.reduce(logs, axis=1) - 2 * np.log(self.root.diagonal().real).sum()


def fitted_places(draws: Array) -> Places | None:
    """For `draws` (count, K, N). None where one Gaussian explains unseen draws as well."""
    count, _, size = draws.shape
    held_back = draws[: count // 16].reshape(-1, size)
    rest = draws[count // 16 :]
    best = None
    to_beat = np.inf
    if len(held_back):
        to_beat = Gaussian.fitted(rest.reshape(-1, size)).log_densities(held_back).mean() + _LEAST_GAIN
    for places in _COUNTS:
        if size > 1 and rest.size // size >= 2 * _LEAST_DRAWS_EACH * places:
            mixture = _fitted(rest, places)
            if (fit := mixture.log_densities(held_back).mean()) > to_beat:
                best = mixture
                to_beat = fit
    return best


def _fitted(draws: Array, count: int) -> Places:
    """The directions come from one half, and the rest from the other, so that chance is not taken for fit."""
    _, users, size = draws.shape
    directions = _clustered(draws[: len(draws) // 2].reshape(-1, size), count)
    own = draws[len(draws) // 2 :].reshape(-1, size)
    places, factors = _nearest(own, directions)
    used, places, counts = np.unique(places, return_inverse=True, return_counts=True)
    directions = directions[used]

    def mean_of(values: Array) -> Array:
        sums = np.zeros(len(used), values.dtype)
        np.add.at(sums, places, values)
        return sums / counts

    residuals = own - factors[:, None] * directions[places]
    powers = mean_of(abs(factors) ** 2)
    spreads = mean_of(np.mean(abs(residuals) ** 2, axis=1)) + 1e-6 * powers.mean() / size
    variances = powers - abs(mean_of(factors)) ** 2
    means = np.array(list(map(_shrunk, mean_of(factors), variances / counts)))
    variances = np.maximum(powers - abs(means) ** 2, 0.01 * powers)
    shape = Gaussian.fitted(residuals / spreads[places, None] ** 0.5).covariance + 1e-6 * np.eye(size)
    visits = np.array([np.bincount(places[user::users], minlength=len(used)) for user in range(users)])
    shares = (visits * users + counts) / (2 * len(own))  # half of it pooled, since each user has few draws
    return Places(directions, means, variances, spreads, np.linalg.cholesky(shape), shares)


def _nearest(draws: Array, directions: Array) -> tuple[Array, Array]:
    """The number of each draw's nearest direction, and the draw's part along it."""
    overlaps = draws @ directions.conj().T
    places = (overlaps.real**2 + overlaps.imag**2).argmax(axis=1)
    return places, overlaps[np.arange(len(draws)), places]


def _clustered(draws: Array, count: int) -> Array:
    """Unit vectors by k-means, for which a draw's phase does not count."""
    draws = (draws / (np.linalg.norm(draws, axis=1, keepdims=True) + 1e-150)).astype(np.complex64)
    directions = draws[:: len(draws) // count][:count]
    for _ in range(_ROUNDS):
        places, factors = _nearest(draws, directions)
        sums = 1e-6 * directions + 1e-12
        np.add.at(sums, places, factors.conj()[:, None] * draws)
        directions = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    noise = (1 - np.mean(abs(factors) ** 2)) / draws.shape[1] * count / len(draws)
    return _denoised(directions.astype(complex), noise)


def _denoised(directions: Array, noise: float) -> Array:
    """Each is a mean of few draws, with this `noise` in each entry. Together they show where signal lies."""
    powers, axes = np.linalg.eigh(directions.T @ directions.conj() / len(directions))
    gains = (1 - noise / powers.clip(min=1e-300)).clip(min=1e-3)
    directions = directions @ ((axes * gains) @ axes.conj().T).T
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)
