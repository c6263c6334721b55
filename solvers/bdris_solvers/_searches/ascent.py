"""L-BFGS on the WSR itself, jointly over symmetric unitary Θ and the amplitudes x of the dual uplink.

Θ = Q Q^T moves by Q ← Q·cayley(iS/2), S real symmetric, so Θ changes by Q·iS·Q^T to first order. In the
moving frame Q, carrying a vector to the next point costs nothing. A tangent vector is one real array:
S's blocks, then the step of x.
"""

from typing import NamedTuple

import numpy as np

from .._link import Surrogate, effective_channel, rated
from .._numerics import (
    Array,
    add_to,
    adjoint_product,
    copied,
    diagonal_blocks,
    empty,
    identity_blocks,
    inner,
    invert_definite,
    kernel,
    kernel_or_python,
    lbfgs_ascent,
    product,
    reshaped,
    to_unit_norm,
    transposed_product,
)
from .._surfaces import project_blocks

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
def evaluate(
    point: Point, G: Array, weights: Array, surrogate: Surrogate | None
) -> tuple[float, Array, Array]:
    """The WSR or the `surrogate`, its gradient, and about the inverse curvature along each coordinate."""
    frame, h, e, x = point
    groups, n = frame.shape[:2]
    wsr, in_F, in_x, stiffness = rated(effective_channel(h, e, G), x, weights, surrogate)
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
        invert_definite(turn[b])
        for i in range(n):
            turn[b, i, i] -= 1.0
    new_frame = reshaped(product(turn, reshaped(frame, (groups * n, n))), frame.shape)
    moved = copied(x)
    add_to(moved, 1.0, step[frame.size :])
    to_unit_norm(moved)
    return Point(new_frame, adjoint_product(turn, h), product(turn, e), moved)


@kernel
def _wsr_at(space: tuple[Array, Array, Surrogate | None], point: Point) -> tuple[float, Array, Array]:
    return evaluate(point, space[0], space[1], space[2])


@kernel
def _moved(space: object, point: Point, step: Array) -> tuple[Point, Array]:
    return move(point, step), step


_ascent = lbfgs_ascent(_wsr_at, _moved, _BACKTRACKS)


@kernel_or_python
def ascend(
    point: Point, G: Array, weights: Array, tol: float, max_iter: int, held: int, surrogate: Surrogate | None
) -> tuple[Point, list[float], bool]:
    """On the WSR or the `surrogate`, as `lbfgs_ascent` describes."""
    return _ascent(
        (G, weights, surrogate), point, point.frame.size, tol, surrogate is not None, max_iter, held
    )
