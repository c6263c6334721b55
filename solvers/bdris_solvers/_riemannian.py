"""L-BFGS on the WSR itself, jointly over symmetric unitary Θ and W on its sphere.

Θ = Q Q^T moves by Q ← Q·cayley(iS/2), S real symmetric, so Θ changes by Q·iS·Q^T to first order. In the
moving frame Q, carrying a vector to the next point costs nothing. A tangent vector is one real array:
S's blocks, then the step of W.
"""

from typing import NamedTuple

import numpy as np

from ._linalg import (
    abs2,
    add_to,
    assign,
    block_product,
    diagonal_blocks,
    inner,
    inverse,
    product,
    rescale,
)
from ._method import Outcome, Task
from ._precoding import fp_precoder, on_power_sphere, regularised_zero_forcing, settled
from ._projection import project_stack
from ._rates import effective_channel, reception, sensitivity
from ._runtime import Array, kernel

_MEMORY = 8
# Single L-BFGS steps gain unevenly, so the stopping rule looks at the mean gain over this many.
_WINDOW = 8
_ARMIJO = 1e-4
_BACKTRACKS = 25
_DROWNED = 100.0  # interference over noise


class Point(NamedTuple):
    """Q^T, and the channels in its frame: h = Q^H H and e = Q^T E, so that F = G + e^H h."""

    frame: Array
    h: Array
    e: Array
    W: Array


@kernel
def evaluate(point: Point, G: Array, weights: Array) -> tuple[float, Array, float, float]:
    """The WSR, its gradient (in bits), and the inverse mean curvatures in S and in W."""
    frame, h, e, W = point
    groups, n = frame.shape[:2]
    F = effective_channel(h, e, G)
    wsr, D, prices = sensitivity(F, W, weights)
    rescale(D, 2.0 / np.log(2.0))
    incident = product(e, W)
    M = diagonal_blocks(incident, product(h, D), groups)
    gradient = np.empty(frame.size + 2 * W.size)
    pull = 0.0
    for b in range(groups):
        for i in range(n):
            pull += abs(M[b, i, i].real)
            for j in range(n):
                gradient[(b * n + i) * n + j] = -0.5 * (M[b, i, j].imag + M[b, j, i].imag)
    in_W = product(F, D)
    radial = inner(W, in_W)
    add_to(in_W, -radial, W)
    assign(gradient[frame.size :], in_W.ravel().view(np.float64))
    # Each curvature is that of the manifold under the gradient's pull, plus that of the interference.
    in_surface = pull / len(h) + 2.0 * inner(incident, incident) * _priced_power(h, prices) / len(h) ** 2
    in_precoder = abs(radial) + 2.0 * _priced_power(F, prices) / len(F)
    floor = 1e-9 * (in_surface + in_precoder) + 1e-300
    return wsr, gradient, 1.0 / (in_surface + floor), 1.0 / (in_precoder + floor)


@kernel
def _priced_power(A: Array, prices: Array) -> float:
    total = 0.0
    for i in range(A.shape[0]):
        for k in range(A.shape[1]):
            total += prices[k] * abs2(A[i, k])
    return total / np.log(2.0)


@kernel
def move(point: Point, step: Array) -> Point:
    frame, h, e, W = point
    groups, n = frame.shape[:2]
    turn, new_frame = np.empty_like(frame), np.empty_like(frame)
    for b in range(groups):
        # cayley(iS/2) = 2 (I − iS/4)^-1 − I, which is symmetric and unitary.
        for i in range(n):
            for j in range(n):
                turn[b, i, j] = complex(0.5 if i == j else 0.0, -0.125 * step[(b * n + i) * n + j])
        assign(turn[b], inverse(turn[b]))
        for i in range(n):
            turn[b, i, i] -= 1.0
        assign(new_frame[b], product(turn[b], frame[b]))
    moved = W.copy()
    add_to(moved.ravel().view(np.float64), 1.0, step[frame.size :])
    return Point(new_frame, block_product(turn.conj(), h), block_product(turn, e), on_power_sphere(moved, W))


@kernel
def _direction(
    gradient: Array, steps: Array, changes: Array, products: Array, count: int, split: int, scales: Array
) -> Array:
    """The two-loop recursion, from an inverse Hessian that is scales[0] on S and scales[1] on W."""
    direction = gradient.copy()
    shares = np.empty(_MEMORY)
    oldest = max(0, count - _MEMORY)
    for age in range(count - 1, oldest - 1, -1):
        i = age % _MEMORY
        shares[i] = inner(steps[i], direction) / products[i]
        add_to(direction, -shares[i], changes[i])
    factor = 1.0
    if count:
        i = (count - 1) % _MEMORY
        in_surface, in_precoder = changes[i, :split], changes[i, split:]
        size = scales[0] * inner(in_surface, in_surface) + scales[1] * inner(in_precoder, in_precoder)
        factor = products[i] / size
    rescale(direction[:split], factor * scales[0])
    rescale(direction[split:], factor * scales[1])
    for age in range(oldest, count):
        i = age % _MEMORY
        add_to(direction, shares[i] - inner(changes[i], direction) / products[i], steps[i])
    return direction


@kernel
def _ascend(
    point: Point, G: Array, weights: Array, tol: float, max_iter: int
) -> tuple[Point, list[float], bool]:
    scales = np.empty(2)
    wsr, gradient, scales[0], scales[1] = evaluate(point, G, weights)
    history = [wsr]
    steps, changes = np.empty((_MEMORY, len(gradient))), np.empty((_MEMORY, len(gradient)))
    products = np.empty(_MEMORY)
    count = len(history) - 1  # pairs stored; a literal 0 would compile `_direction` twice
    while len(history) <= max_iter:
        step = _direction(gradient, steps, changes, products, count, point.frame.size, scales)
        accepted = False
        for _ in range(_BACKTRACKS):
            trial = move(point, step)
            new_wsr, new_gradient, surface_scale, precoder_scale = evaluate(trial, G, weights)
            accepted = new_wsr > wsr + _ARMIJO * max(0.0, inner(gradient, step))
            if accepted:
                break
            rescale(step, 0.4)
        if not accepted:
            if count == 0:
                return point, history, True
            count = 0
            continue
        add_to(gradient, -1.0, new_gradient)
        curvature = inner(step, gradient)
        if curvature > 1e-10 * np.sqrt(inner(step, step) * inner(gradient, gradient)):
            assign(steps[count % _MEMORY], step)
            assign(changes[count % _MEMORY], gradient)
            products[count % _MEMORY] = curvature
            count += 1
        point, wsr, gradient = trial, new_wsr, new_gradient
        scales[0], scales[1] = surface_scale, precoder_scale
        history.append(wsr)
        if len(history) > _WINDOW and settled(wsr, history[-1 - _WINDOW], _WINDOW * tol):
            return point, history, True
    return point, history, False


def riemannian_start(F: Array) -> Array:
    """Regularised zero forcing. Where that drowns in interference, the WSR is flat until some users are
    dropped, which a few FP steps do and L-BFGS does not."""
    W = regularised_zero_forcing(F)
    if reception(F, W)[2].mean() < _DROWNED:
        return W
    return fp_precoder(F, W, np.ones(F.shape[1]), 1e-3, 30)[0]


def starting_point(task: Task) -> Point:
    """Take the symmetric root Q = Π(I + Θ); an eigenvalue −1 leaves a tie, and its root is i."""
    eye = np.eye(task.theta.shape[-1])
    root = project_stack(eye + task.theta, 1j * eye)
    return Point(root, block_product(root.conj(), task.H), block_product(root, task.E), task.W)


def riemannian(task: Task, tol: float, max_iter: int) -> Outcome:
    point, history, converged = _ascend(starting_point(task), task.G, task.weights, tol, max_iter)
    # Projecting clears the rounding that the product of all the turns has gathered.
    return Outcome(project_stack(point.frame.mT @ point.frame, task.theta), point.W, history, converged)
