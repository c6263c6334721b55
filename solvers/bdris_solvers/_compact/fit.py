"""Compact forms (C, p, λ) for a given configuration, at power 1 and noise 1."""

from collections.abc import Iterator

import numpy as np
import scipy

from .._link import channel_through, sensitivity
from .._numerics import Array, product
from .._surfaces import reduce_channels
from .form import default_steering, steered_surface

Form = tuple[Array, Array, Array]
_SERVED_POWER = 1e-6
_MOST_EVALUATIONS = 120
_FAINT_DIRECTIONS = (0.01, 0.1, 1e-4)


def gradient_form(F: Array, W: Array, weights: Array) -> Form:
    """The form that an optimum has, each part up to a positive scale. Elsewhere it is a step towards one."""
    _, D, prices = sensitivity(F, W, weights)
    return D @ W.conj().T, np.sum(np.abs(W) ** 2, axis=0), prices


def precoder_forms(F: Array, W: Array, weights: Array) -> Iterator[tuple[Array, Array]]:
    """p and λ for W: as at an optimum, then fitted to its beams."""
    _, powers, prices = gradient_form(F, W, weights)
    yield powers, prices
    yield powers, _fit_prices(F, W, powers > _SERVED_POWER)


def candidate_forms(H: Array, E: Array, G: Array, weights: Array, theta: Array, W: Array) -> Iterator[Form]:
    """Forms for the blocks `theta` and W, the cheapest first. The caller sees which is near enough."""
    F = channel_through(H, E, G, theta)
    gradient, powers, prices = gradient_form(F, W, weights)
    yield gradient, powers, prices
    yield default_steering(G), powers, prices
    served = powers > _SERVED_POWER
    fitted_prices = _fit_prices(F, W, served)
    # First to all of F; then to the part that the beams use, which leaves C free where Θ does not matter.
    for users, beams in (
        (np.eye(len(powers)), np.eye(len(W))),
        (np.eye(len(powers))[:, served], W[:, served]),
    ):
        C = _fit_steering(H, E, theta, users, beams, (default_steering(G), gradient))
        yield C, powers, fitted_prices
        yield C, powers, prices


def fitted_steerings(H: Array, E: Array, usual: Array, theta: Array, W: Array) -> Iterator[Array]:
    """For any link: each C makes what `theta` does to W's directions, at first without the faint ones."""
    directions, strengths, _ = np.linalg.svd(W, full_matrices=False)
    for faint in _FAINT_DIRECTIONS:
        beams = directions[:, strengths >= faint * strengths[0]]
        yield _fit_steering(H, E, theta, np.eye(H.shape[1]), beams, (usual,), nearest=True)


def _whitening(A: Array) -> tuple[Array, Array]:
    """T such that A·T has orthonormal columns and A's range, and T's left inverse."""
    _, values, Vh = np.linalg.svd(A, full_matrices=False)
    kept = values > 1e-7 * values[0]
    return Vh[kept].conj().T / values[kept], values[kept, None] * Vh[kept]


def _fit_steering(
    H: Array,
    E: Array,
    theta: Array,
    users: Array,
    beams: Array,
    starts: tuple[Array, ...],
    nearest: bool = False,
) -> Array:
    """The C = users·X·beams^H whose Θ best repeats the target T = (H·users)^H Θ (E·beams).

    Π maximises φ(X) = Re tr(X^H T) over all surfaces, so φ is convex and its gradient is the T of X.
    The minimum of φ²/2 − Re tr(X^H target) has a T in proportion to the target, and equal where any has.
    Where none quite has, that minimum may lack rank, and so `nearest` takes the nearest T on the way to it.
    """
    (left, unleft), (right, unright) = _whitening(H @ users), _whitening(E @ beams)
    if not (left.size and right.size):
        return starts[0]
    h, e = H @ users @ left, E @ beams @ right
    target = h.conj().T @ product(theta, e)
    _, h, e = reduce_channels(h, e, len(theta))

    def reached(X: Array) -> Array:
        return h.conj().T @ product(steered_surface(h, e, np.ascontiguousarray(X), len(theta)), e)

    met: list[tuple[float, Array]] = []

    def loss(reals: Array) -> tuple[float, Array]:
        X = reals.view(complex).reshape(target.shape)
        T = reached(X)
        support = np.vdot(X, T).real
        if nearest:
            met.append((float(np.linalg.norm(T - target)), X.copy()))
        return support**2 / 2 - np.vdot(X, target).real, (support * T - target).ravel().view(float)

    def at_best_scale(X: Array) -> Array:
        return (X * np.vdot(X, target) / (np.vdot(X, reached(X)).real ** 2 or 1.0)).ravel().view(float)

    given = [unleft @ users.T @ C @ np.linalg.pinv(beams).conj().T @ unright.conj().T for C in starts]
    start = min(map(at_best_scale, [*given, target]), key=lambda reals: loss(reals)[0])
    options = {"maxfun": _MOST_EVALUATIONS, "ftol": 1e-13, "gtol": 1e-7}
    X = scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x.view(complex)
    X = min(met, key=lambda pair: pair[0])[1] if nearest else X
    return users @ left @ X.reshape(target.shape) @ (beams @ right).conj().T


def _fit_prices(F: Array, W: Array, served: Array) -> Array:
    """The λ ≥ 0, of sum 1, that bring (I + Σ_j λ_j f_j f_j^H) w_k nearest to a multiple of f_k."""
    beams, own = W[:, served] / np.linalg.norm(W[:, served], axis=0), F[:, served]
    own = own / np.maximum(np.linalg.norm(own, axis=0), 1e-150)
    # terms[j, :, k] is what λ_j multiplies for beam k; the last row is the constant.
    terms = np.concatenate([F.T[:, :, None] * (F.conj().T @ beams)[:, None, :], beams[None]])
    terms -= own * np.sum(own.conj() * terms, axis=1, keepdims=True)
    rows = np.ascontiguousarray(terms).reshape(len(terms), -1).view(float)
    # With Σλ = 1 the constant joins every column, and the problem becomes homogeneous.
    columns = (rows[:-1] + rows[-1]).T
    system = np.vstack([columns, np.full(F.shape[1], np.linalg.norm(columns, axis=0).min() + 1e-9)])
    return scipy.optimize.nnls(system, np.eye(1, len(system), len(columns))[0], maxiter=100 * F.shape[1])[0]
