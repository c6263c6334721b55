"""The paper's quasi-Newton baseline: L-BFGS over the reactance matrix X.

Θ = (jX + Z0 I)^-1 (jX − Z0 I) = I − 2 (I + jX)^-1, with X in units of Z0.
"""

import numpy as np
import scipy

from .._link import fp_multipliers, sensitivity
from .._numerics import Array, diagonal_blocks, product
from .._problems import Outcome, ReducedProblem
from .fractional import alternating

_INNER_ITERATIONS = 10


class Chart:
    """Coordinates for X around a given Θ, scaled so that L-BFGS can work in them.

    X is infinite where Θ has the eigenvalue 1. So each block's reference plane (a common phase) is moved
    to put that pole in the widest gap of the spectrum, and steps in X are scaled by its eigenvalues.
    """

    def __init__(self, theta: Array) -> None:
        self.eye = np.eye(theta.shape[-1])
        angles = np.sort(np.angle(np.linalg.eigvals(theta)), axis=-1)
        gaps = np.diff(angles, append=angles[:, :1] + 2 * np.pi)
        middle = np.take_along_axis(angles + gaps / 2, gaps.argmax(axis=-1, keepdims=True), axis=-1)
        self.phase = np.exp(1j * middle)[..., None]
        X = (2 * np.linalg.inv(self.eye - theta / self.phase)).imag
        self.X = (X + X.mT) / 2
        values, vectors = np.linalg.eigh(self.X)
        self.scale = vectors * np.sqrt(1 + values**2)[:, None, :]

    def surface(self, step: Array) -> tuple[Array, Array]:
        """Θ after `step`, and the resolvent (I + jX)^-1."""
        S = step.reshape(self.X.shape)
        resolvent = np.linalg.inv(self.eye + 1j * (self.X + self.scale @ ((S + S.mT) / 2) @ self.scale.mT))
        return self.phase * (self.eye - 2 * resolvent), resolvent

    def loss(self, step: Array, reduced: ReducedProblem, W: Array) -> tuple[float, Array]:
        """Minus the WSR, and its gradient in `step`, from dΘ = 2j R dX R."""
        theta, R = self.surface(step)
        wsr, D, _ = sensitivity(reduced.channel(theta), W, reduced.weights)
        left, right = product(R, reduced.E @ W), product(R.conj(), reduced.H @ D)
        in_X = self.scale.mT @ (self.phase * diagonal_blocks(left, right, len(R))).imag @ self.scale
        return -wsr, (in_X + in_X.mT).ravel() * (2 / np.log(2))


def _improve_surface(reduced: ReducedProblem, theta: Array, W: Array) -> Array:
    chart, wsr = Chart(theta), fp_multipliers(reduced.channel(theta), W, reduced.weights)[0]
    options = {"maxiter": _INNER_ITERATIONS, "gtol": 1e-6 * min(1.0, wsr)}
    best = scipy.optimize.minimize(
        chart.loss, np.zeros(theta.size), (reduced, W), "L-BFGS-B", jac=True, options=options
    )
    return chart.surface(best.x)[0]


def run_quasi_newton(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    outcome = alternating(_improve_surface)(reduced, tol, max_iter)
    return outcome._replace(theta=(outcome.theta + outcome.theta.mT) / 2)
