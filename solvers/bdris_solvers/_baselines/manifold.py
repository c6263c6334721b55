"""The paper's manifold baseline: FP with conjugate gradients over unitary Θ.

Symmetry is relaxed until the end, so the history is that of the relaxed problem but for its last entry.
"""

import numpy as np

from .._link import fp_multipliers
from .._numerics import Array, diagonal_blocks, inner, product
from .._problems import Outcome, ReducedProblem
from .._surfaces import project_blocks
from .fp_psla import surface_surrogate
from .fractional import alternating, with_last_precoder

_INNER_ITERATIONS = 100
_INNER_TOLERANCE = 1e-3


class FPObjective:
    """FP's objective in Θ, which depends on it through the beams V = ΘEW alone."""

    def __init__(self, reduced: ReducedProblem, W: Array, sigma1: Array, sigma2: Array) -> None:
        self.linear, self.weighted = surface_surrogate(reduced.H, reduced.G, W, sigma1, sigma2)
        self.users, self.groups = reduced.H.conj().T, len(reduced.theta)

    def _times_Y(self, beams: Array) -> Array:
        return self.weighted @ (self.users @ beams)

    def value(self, beams: Array) -> float:
        return inner(beams, 2 * self.linear - self._times_Y(beams))

    def gradient(self, beams: Array) -> Array:
        """In the skew-Hermitian Ω of Θ ← exp(Ω) Θ."""
        M = diagonal_blocks(self.linear - self._times_Y(beams), beams, self.groups)
        return M - M.conj().mT

    def step_length(self, beams: Array, direction: Array, slope: float) -> float:
        """Newton's step along the geodesic, limited to a turn of one radian."""
        first = product(direction, beams)
        second = product(direction, first)
        curvature = 2 * (
            inner(first, self._times_Y(first)) - inner(second, self.linear - self._times_Y(beams))
        )
        return slope / max(curvature, slope * float(np.linalg.norm(direction)))


def _conjugate_gradients(objective: FPObjective, theta: Array, beams: Array) -> Array:
    eye = np.eye(theta.shape[-1])
    value = objective.value(beams)
    direction = gradient = objective.gradient(beams)
    for _ in range(_INNER_ITERATIONS):
        if inner(gradient, direction) <= 0:
            direction = gradient
        slope = inner(gradient, direction)
        if slope < 1e-150:
            break
        length = objective.step_length(beams, direction, slope)
        for _ in range(20):
            turn = 2 * np.linalg.inv(eye - length / 2 * direction) - eye
            moved = product(turn, beams)
            new_value = objective.value(moved)
            if new_value >= value + 1e-4 * length * slope:
                break
            length /= 2
        else:
            break
        small = np.linalg.norm(moved - beams) <= _INNER_TOLERANCE * np.linalg.norm(beams)
        theta, beams, value = turn @ theta, moved, new_value
        if small:
            break
        gradient, previous = objective.gradient(beams), gradient
        polak_ribiere = inner(gradient, gradient - previous) / inner(previous, previous)
        direction = gradient + max(0.0, polak_ribiere) * direction
    return theta


def _improve_surface(reduced: ReducedProblem, theta: Array, W: Array) -> Array:
    _, sigma1, sigma2 = fp_multipliers(reduced.channel(theta), W, reduced.weights)
    objective = FPObjective(reduced, W, sigma1, sigma2)
    return _conjugate_gradients(objective, theta, product(theta, reduced.E @ W))


def run_manifold(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    relaxed = alternating(_improve_surface)(reduced, tol, max_iter)
    return with_last_precoder(
        reduced, relaxed._replace(theta=project_blocks(relaxed.theta, reduced.theta)), tol
    )
