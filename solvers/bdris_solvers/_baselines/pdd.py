"""The paper's penalty dual decomposition baseline.

A free Θ is tied to a symmetric copy and to a unitary copy by an augmented Lagrangian. Every block then
has a closed form, of cubic cost for a fully connected surface. Solving for the symmetric copy directly
would cost N^6.
"""

import numpy as np
import scipy.linalg

from .._link import fp_multipliers, fp_precoder_step
from .._numerics import Array, diagonal_blocks, product
from .._problems import Outcome, ReducedProblem
from .._surfaces import project_blocks
from .fp_psla import surface_surrogate
from .fractional import settled, with_last_precoder

_INNER_ROUNDS = 10
_FIRST_PENALTY = 1.5
_PENALTY_GROWTH = 1.05
_REQUIRED_DECREASE = 0.99
_FEASIBLE = 1e-3


def _gradient(reduced: ReducedProblem, theta: Array, W: Array, sigma1: Array, sigma2: Array) -> Array:
    """The blocks of M^H − Y Θ X: the gradient of FP's objective at unconstrained blocks `theta`."""
    linear, weighted = surface_surrogate(reduced.H, reduced.G, W, sigma1, sigma2)
    incident = reduced.E @ W
    residual = linear - weighted @ (reduced.H.conj().T @ product(theta, incident))
    return diagonal_blocks(residual, incident, len(theta))


def _left_singular(A: Array) -> tuple[Array, Array]:
    """LAPACK's quick SVD can fail to converge when dropped users leave columns near zero."""
    try:
        return np.linalg.svd(A, full_matrices=False)[:2]
    except np.linalg.LinAlgError:
        return scipy.linalg.svd(A, full_matrices=False, lapack_driver="gesvd")[:2]


def free_block(
    reduced: ReducedProblem, W: Array, sigma1: Array, sigma2: Array, target: Array, penalty: float
) -> Array:
    """Maximise FP's objective minus penalty·‖Θ − target‖² over blocks: one Newton step from `target`."""
    gradient = _gradient(reduced, target, W, sigma1, sigma2)
    users, incident = reduced.H * np.sqrt(sigma2), reduced.E @ W
    if len(target) == 1:  # the curvature Y ⊗ X is diagonal in the two eigenbases
        U, y = _left_singular(users)
        V, x = _left_singular(incident)
        return target + U @ ((U.conj().T @ gradient @ V) / (np.outer(y, x) ** 2 + penalty)) @ V.conj().T
    rows = (*target.shape[:2], -1)
    columns = np.einsum("bik,blj->bilkj", users.reshape(rows), incident.conj().reshape(rows))
    U, values = _left_singular(columns.reshape(target.size, -1))
    return target + (U @ ((U.conj().T @ gradient.ravel()) / (values**2 + penalty))).reshape(target.shape)


def _copies(free: Array, duals: Array) -> Array:
    symmetric, unitary = free + duals
    U, _, Vh = np.linalg.svd(unitary)
    return np.stack([(symmetric + symmetric.mT) / 2, U @ Vh])


def _natural_penalty(reduced: ReducedProblem) -> float:
    """The norm of the gradient at the start: a much weaker penalty lets the copies oscillate."""
    wsr, sigma1, sigma2 = fp_multipliers(reduced.channel(reduced.theta), reduced.W, reduced.weights)
    gradient = _gradient(reduced, reduced.theta, reduced.W, sigma1, sigma2)
    return float(np.linalg.norm(gradient, 2, axis=(1, 2)).mean()) + 1e-6 * wsr + 1e-100


def run_pdd(reduced: ReducedProblem, tol: float, max_iter: int) -> Outcome:
    free, theta, W = reduced.theta, reduced.theta, reduced.W
    copies = np.stack([free, free])
    duals = np.zeros_like(copies)
    penalty, allowed = _FIRST_PENALTY * _natural_penalty(reduced), np.inf
    history = [fp_multipliers(reduced.channel(theta), W, reduced.weights)[0]]
    converged = False
    while not converged and len(history) <= max_iter:
        previous = np.inf
        for _ in range(_INNER_ROUNDS):
            F = reduced.channel(free)
            wsr, sigma1, sigma2 = fp_multipliers(F, W, reduced.weights)
            lagrangian = wsr - penalty / (2 * np.log(2)) * float(np.linalg.norm(free - copies + duals)) ** 2
            if abs(lagrangian - previous) <= tol * min(1.0, wsr):
                break
            previous = lagrangian
            W = fp_precoder_step(F, W, sigma1, sigma2)
            _, sigma1, sigma2 = fp_multipliers(F, W, reduced.weights)
            free = free_block(reduced, W, sigma1, sigma2, (copies - duals).mean(axis=0), penalty)
            copies = _copies(free, duals)
        violation = np.abs(free - copies).max()
        if violation <= allowed:
            duals += free - copies
        else:
            penalty *= _PENALTY_GROWTH
            duals /= _PENALTY_GROWTH
        allowed = max(_REQUIRED_DECREASE * violation, _FEASIBLE)
        theta = project_blocks(free, theta)
        history.append(fp_multipliers(reduced.channel(theta), W, reduced.weights)[0])
        converged = violation <= _FEASIBLE and settled(history[-1], history[-2], tol)
    return with_last_precoder(reduced, Outcome(theta, W, history, bool(converged)), tol)


def obstacle_to_pdd(ports: int, size: int, block: int, users: int) -> str | None:
    """With groups, each of its hundreds of rounds takes an SVD whose cost grows with this product."""
    entries = ports // size * block**2
    too_slow = size < ports and entries * users**2 * min(entries, users**2) > 10**8
    return f"groups that hold {entries} entries of Θ, with {users} users" if too_slow else None
