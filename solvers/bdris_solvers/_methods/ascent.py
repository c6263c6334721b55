"""L-BFGS on the WSR itself, jointly over symmetric unitary Θ and the amplitudes x of the dual uplink.

Θ = Q Q^T moves by Q ← Q·cayley(iS/2), S real symmetric, so Θ changes by Q·iS·Q^T to first order. In the
moving frame Q, carrying a vector to the next point costs nothing. A tangent vector is one real array:
S's blocks, then the step of x.
"""

from typing import NamedTuple

import numpy as np

from .._link import Utility, effective_channel, rated, stalled
from .._numerics import (
    Array,
    add_to,
    adjoint_product,
    ascent_direction,
    copied,
    diagonal_blocks,
    empty,
    identity_blocks,
    inner,
    invert,
    kernel,
    new_memory,
    product,
    remember,
    rescale,
    reshaped,
    to_unit_norm,
    transposed_product,
)
from .._surfaces import project_blocks

# Single L-BFGS steps gain unevenly, so the stopping rule looks at the mean gain over this many.
_WINDOW = 5
_ARMIJO = 1e-4
_BACKTRACKS = 25


class Point(NamedTuple):
    """Q^T; the channels in its frame, h = Q^H H and e = Q^T E, so that F = G + e^H h; and x."""

    frame: Array
    h: Array
    e: Array
    amplitudes: Array


@kernel
def point_at(H: Array, E: Array, theta: Array, amplitudes: Array) -> Point:
    """Take the symmetric root Q = Π(I + Θ); an eigenvalue −1 leaves a tie, and its root is i."""
    shifted = identity_blocks(len(theta), theta.shape[1])
    ties = copied(shifted)
    for b in range(len(theta)):
        for i in range(theta.shape[1]):
            ties[b, i, i] = 1j
    add_to(shifted, 1.0, theta)
    root = project_blocks(shifted, ties)
    return Point(root, adjoint_product(root, H), product(root, E), amplitudes)


@kernel
def surface_at(point: Point) -> Array:
    """The blocks of Θ = Q Q^T."""
    groups, n = point.frame.shape[:2]
    return reshaped(transposed_product(point.frame, reshaped(point.frame, (groups * n, n))), (groups, n, n))


@kernel
def evaluate(point: Point, G: Array, weights: Array, utility: Utility | None) -> tuple[float, Array, Array]:
    """The WSR or the `utility`, its gradient, and about the inverse curvature along each coordinate."""
    frame, h, e, x = point
    groups, n = frame.shape[:2]
    wsr, in_F, in_x, stiffness = rated(effective_channel(h, e, G), x, weights, utility)
    M = diagonal_blocks(product(e, in_F), h, groups)
    gradient, scales = empty(frame.size + len(x), np.float64), empty(frame.size + len(x), np.float64)
    # A manifold bends under the gradient's pull, which makes most of the curvature.
    radial, pull = inner(x, in_x), 0.0
    for b in range(groups):
        for i in range(n):
            pull += abs(M[b, i, i].real) / len(h)
    floor = 1e-9 * (pull + abs(radial)) + 1e-300
    for b in range(groups):
        for i in range(n):
            for j in range(n):
                gradient[(b * n + i) * n + j] = -0.5 * (M[b, i, j].imag + M[b, j, i].imag)
                scales[(b * n + i) * n + j] = 1.0 / (pull + floor)
    for k in range(len(x)):
        gradient[frame.size + k] = in_x[k] - radial * x[k]
        scales[frame.size + k] = 1.0 / (2.0 * abs(radial) + stiffness[k] + floor)
    return wsr, gradient, scales


@kernel
def move(point: Point, step: Array) -> Point:
    frame, h, e, x = point
    groups, n = frame.shape[:2]
    turn = empty(frame.shape, np.complex128)
    for b in range(groups):
        # cayley(iS/2) = 2 (I − iS/4)^-1 − I, which is symmetric and unitary.
        for i in range(n):
            for j in range(n):
                turn[b, i, j] = complex(0.5 if i == j else 0.0, -0.125 * step[(b * n + i) * n + j])
        invert(turn[b])
        for i in range(n):
            turn[b, i, i] -= 1.0
    new_frame = reshaped(product(turn, reshaped(frame, (groups * n, n))), frame.shape)
    moved = copied(x)
    add_to(moved, 1.0, step[frame.size :])
    to_unit_norm(moved)
    return Point(new_frame, adjoint_product(turn, h), product(turn, e), moved)


@kernel
def ascend(
    point: Point, G: Array, weights: Array, tol: float, max_iter: int, held: int, utility: Utility | None
) -> tuple[Point, list[float], bool]:
    """The last point, the WSR or the `utility` at the start and after each iteration, and whether it settled.

    The first `held` iterations move Θ alone, so that no user is dropped before the surface has turned to it.
    """
    wsr, gradient, scales = evaluate(point, G, weights, utility)
    history = [wsr]
    memory = new_memory(len(gradient))
    count = 0  # pairs stored
    while len(history) <= max_iter:
        if len(history) <= held:
            rescale(scales[point.frame.size :], 0.0)
        step = ascent_direction(memory, count, gradient, scales)
        accepted = False
        for _ in range(_BACKTRACKS):
            slope = inner(gradient, step)
            if not slope > 1e-14 * abs(wsr):  # rounding would hide the gain
                break
            trial = move(point, step)
            new_wsr, new_gradient, new_scales = evaluate(trial, G, weights, utility)
            accepted = new_wsr > wsr + _ARMIJO * slope
            if accepted:
                break
            rescale(step, 0.4)
        if not accepted:
            if len(history) <= held:
                held, scales = 0, evaluate(point, G, weights, utility)[2]
            elif count == 0:
                return point, history, True
            count = 0
            continue
        add_to(gradient, -1.0, new_gradient)
        count = remember(memory, count, step, gradient)
        point, wsr, gradient, scales = trial, new_wsr, new_gradient, new_scales
        history.append(wsr)
        if len(history) > held + _WINDOW and stalled(wsr, history[-1 - _WINDOW], _WINDOW * tol, utility):
            return point, history, True
    return point, history, False
