"""The paper's penalty dual decomposition baseline.

A free Θ is tied to a symmetric copy and to a unitary copy by an augmented Lagrangian. Every block then
has a closed form of cubic cost; solving for the symmetric copy directly would cost N^6.
"""

import numpy as np

from ._fp_psla import surface_surrogate
from ._method import Outcome, Task
from ._precoding import fp_multipliers, fp_precoder, fp_precoder_step, settled
from ._projection import from_blocks, project_blocks, to_blocks
from ._rates import effective_channel
from ._runtime import Array

_INNER_ROUNDS = 10
_FIRST_PENALTY = 0.5
_PENALTY_GROWTH = 1.05
_REQUIRED_DECREASE = 0.99
_FEASIBLE = 1e-3


def _gradient(task: Task, theta: Array, W: Array, sigma1: Array, sigma2: Array) -> Array:
    """M^H − Y Θ X: the gradient of FP's objective at an unconstrained Θ."""
    linear, weighted = surface_surrogate(task.H, task.G, W, sigma1, sigma2)
    incident = task.E @ W
    return (linear - weighted @ (task.H.conj().T @ theta @ incident)) @ incident.conj().T


def free_block(task: Task, W: Array, sigma1: Array, sigma2: Array, target: Array, penalty: float) -> Array:
    """Maximise FP's objective minus penalty·‖Θ − target‖²: one Newton step in the eigenbases of Y and X."""
    U, y, _ = np.linalg.svd(task.H * np.sqrt(sigma2), full_matrices=False)
    V, x, _ = np.linalg.svd(task.E @ W, full_matrices=False)
    gradient = U.conj().T @ _gradient(task, target, W, sigma1, sigma2) @ V
    return target + U @ (gradient / (np.outer(y, x) ** 2 + penalty)) @ V.conj().T


def _copies(free: Array, duals: Array, size: int) -> Array:
    symmetric, unitary = to_blocks(free + duals, size)
    U, _, Vh = np.linalg.svd(unitary)
    return from_blocks(np.stack([(symmetric + symmetric.mT) / 2, U @ Vh]))


def _natural_penalty(task: Task) -> float:
    """The norm of the gradient at the start: a much weaker penalty lets the copies oscillate."""
    wsr, sigma1, sigma2 = fp_multipliers(task.channel(task.theta), task.W, task.weights)
    blocks = to_blocks(_gradient(task, from_blocks(task.theta), task.W, sigma1, sigma2), task.theta.shape[-1])
    return float(np.linalg.norm(blocks, 2, axis=(1, 2)).max()) + 1e-6 * wsr + 1e-100


def pdd(task: Task, tol: float, max_iter: int) -> Outcome:
    size, theta, W = task.theta.shape[-1], task.theta, task.W
    free = from_blocks(theta)
    copies = np.stack([free, free])
    duals = np.zeros_like(copies)
    penalty, allowed = _FIRST_PENALTY * _natural_penalty(task), np.inf
    history = [fp_multipliers(task.channel(theta), W, task.weights)[0]]
    converged = False
    while not converged and len(history) <= max_iter:
        previous = np.inf
        for _ in range(_INNER_ROUNDS):
            F = effective_channel(task.H, free @ task.E, task.G)
            wsr, sigma1, sigma2 = fp_multipliers(F, W, task.weights)
            lagrangian = wsr - penalty / (2 * np.log(2)) * float(np.linalg.norm(free - copies + duals)) ** 2
            if abs(lagrangian - previous) <= tol * min(1.0, wsr):
                break
            previous = lagrangian
            W = fp_precoder_step(F, W, sigma1, sigma2)
            _, sigma1, sigma2 = fp_multipliers(F, W, task.weights)
            free = free_block(task, W, sigma1, sigma2, (copies - duals).mean(axis=0), penalty)
            copies = _copies(free, duals, size)
        violation = np.abs(free - copies).max()
        if violation <= allowed:
            duals += free - copies
        else:
            penalty *= _PENALTY_GROWTH
            duals /= _PENALTY_GROWTH
        allowed = max(_REQUIRED_DECREASE * violation, _FEASIBLE)
        theta = project_blocks(to_blocks(free, size), theta)
        history.append(fp_multipliers(task.channel(theta), W, task.weights)[0])
        converged = violation <= _FEASIBLE and settled(history[-1], history[-2], tol)
    W, last, _ = fp_precoder(task.channel(theta), W, task.weights, tol, 1000)
    return Outcome(theta, W, [*history[:-1], last[-1]], bool(converged))
