"""The nearest symmetric unitary matrix."""

import numpy as np
from numba import njit, objmode
from numpy.typing import ArrayLike

from .._numerics import (
    Array,
    abs2,
    add_to,
    adjoint_product,
    assign,
    check,
    copied,
    empty,
    inner,
    invert,
    kernel,
    one_blas_thread,
    product,
    remove_direction,
    rescale,
    reshaped,
    to_unit_norm,
    transpose,
    transposed_product,
    zeros,
)

# Singular values under this share of the largest are rounding noise, so they leave a tie.
_RANK_TOLERANCE = 1e-13
_LARGEST_NEWTON_CONDITION = 1e9
_LARGEST_OWN_RANK_SEARCH = 128
# From this ‖X^H X − I‖ down, two products gain more than an inverse, for their time. They converge below 2.
_NEARLY_UNITARY = 0.9


def project_symmetric_unitary(
    Z: ArrayLike, near: ArrayLike | None = None, group_size: int | None = None
) -> Array:
    """The projector Π: find the symmetric unitary matrix that is nearest to Z in the Frobenius norm.

    Args:
        Z: any complex matrix (N, N), or a batch of them (..., N, N).
        near: where Z + Z^T lacks rank, many matrices are equally near to Z. The one of them that is nearest
            to this matrix is returned. By default that is the identity.
        group_size: the side of the result's diagonal blocks. None gives one block.

    Returns:
        Θ with the shape of Z, such that Θ = Θ^T and Θ Θ^H = I.

    Example:
        >>> import numpy as np
        >>> from bdris_solvers import project_symmetric_unitary
        >>> theta = project_symmetric_unitary([[1, 2j], [0, 3]])
        >>> np.allclose(theta, theta.T), np.allclose(theta @ theta.conj().T, np.eye(2))
        (True, True)
    """
    Z = check.finite_array("Z", Z, complex)
    if Z.ndim < 2 or Z.shape[-1] != Z.shape[-2] or Z.shape[-1] == 0:
        raise ValueError(f"Z must be a square matrix or a batch of them, not shape {Z.shape}")
    size = check.block_size(group_size, Z.shape[-1])
    near = np.eye(Z.shape[-1], dtype=complex) if near is None else check.finite_array("near", near, complex)
    if near.shape not in (Z.shape, Z.shape[-2:]):
        raise ValueError(f"near must have shape {Z.shape} or {Z.shape[-2:]}, not {near.shape}")
    with one_blas_thread:
        return from_blocks(project_stack(to_blocks(Z, size), to_blocks(near, size)))


def to_blocks(matrix: Array, size: int) -> Array:
    """(..., N, N) → its diagonal blocks (..., N/size, size, size)."""
    groups = matrix.shape[-1] // size
    tiles = matrix.reshape(*matrix.shape[:-2], groups, size, groups, size)
    return np.einsum("...gigj->...gij", tiles).copy()


def from_blocks(blocks: Array) -> Array:
    """(..., groups, size, size) → the block-diagonal matrices (..., N, N)."""
    *batch, groups, size, _ = blocks.shape
    if groups == 1:
        return blocks[..., 0, :, :]
    tiles = np.zeros((*batch, groups, size, groups, size), complex)
    np.einsum("...gigj->...gij", tiles)[...] = blocks
    return tiles.reshape(*batch, groups * size, groups * size)


def project_stack(Z: Array, near: Array) -> Array:
    """`project_blocks` for any leading axes and memory layout; `near` is broadcast."""
    pair = np.empty((2, *Z.shape), complex)
    pair[0], pair[1] = Z, near
    stack, ties = pair.reshape(2, -1, *Z.shape[-2:])
    return project_blocks(stack, ties).reshape(Z.shape)


@kernel
def project_blocks(Z: Array, near: Array) -> Array:
    """Project each matrix of the stack Z (blocks, n, n)."""
    out = empty(Z.shape, np.complex128)
    for b in range(len(Z)):
        S, theta = _unit_symmetric_part(Z[b]), out[b]
        assign(theta, S)
        if (len(S) == 1 and S[0, 0] != 0) or _polar_by_newton(theta):
            continue
        ties = _unit_symmetric_part(near[b])
        assign(theta, _with_ties_filled(S, ties))
        if not _polar_by_newton(theta):
            assign(theta, _project_in_python(S, ties))
    return out


@kernel
def _unit_symmetric_part(Z: Array) -> Array:
    unit = copied(Z)
    to_unit_norm(unit)  # so that the sum cannot overflow
    S = transpose(unit)
    add_to(S, 1.0, unit)
    to_unit_norm(S)
    return S


@kernel
def _with_ties_filled(S: Array, near: Array) -> Array:
    """S plus `near` confined to S's null space. The two parts project apart, so that settles the ties."""
    n = len(S)
    rest, free, weakest = copied(S), zeros(S.shape, np.complex128), 1.0
    for i in range(n):
        free[i, i] = 1.0
    # Gram-Schmidt with pivoting takes S's range out of `free`.
    for _ in range(n if n <= _LARGEST_OWN_RANK_SEARCH else 0):
        pivot, size = 0, 0.0
        for i in range(n):
            if inner(rest[i], rest[i]) > size:
                pivot, size = i, inner(rest[i], rest[i])
        if size < _RANK_TOLERANCE**2:
            filled = copied(S)
            # Scaled so that its rounding cannot swamp S's weakest direction.
            add_to(filled, weakest, product(transposed_product(free, near), free))
            return _unit_symmetric_part(filled)
        weakest = np.sqrt(size)
        row = product(reshaped(rest[pivot], (1, n)), free)
        to_unit_norm(row)
        remove_direction(rest, row)
        remove_direction(free, row)
    return S


@kernel
def _polar_by_newton(X: Array) -> bool:
    """In place, the unitary polar factor by X ← (γX + X^-H/γ)/2; False if X is too near singular for that."""
    Y = empty(X.shape, np.complex128)
    for _ in range(30):
        assign(Y, X)
        invert(Y)
        size, inverse_size = inner(X, X), inner(Y, Y)
        if not size * inverse_size < _LARGEST_NEWTON_CONDITION**2:
            break
        gamma = np.sqrt(np.sqrt(inverse_size / size))
        a, b = 0.5 * gamma, 0.25 / gamma
        step = 0.0
        for i in range(len(X)):
            for j in range(i + 1):
                both = Y[i, j] + Y[j, i]
                own = complex(a * X[i, j].real, a * X[i, j].imag)
                mirrored = complex(b * both.real, -b * both.imag)
                step += abs2(own - mirrored)
                X[i, j] = X[j, i] = own + mirrored
        if step < 1e-16:  # convergence is quadratic: this is about the error that is left
            return True
        if step < _NEARLY_UNITARY:
            _polar_by_products(X)
            return True
    return False


@kernel
def _polar_by_products(X: Array) -> None:
    """In place, X ← X (3I − X^H X)/2, which needs no inverse but a nearly unitary X. X stays symmetric."""
    error = 1.0
    while error >= 1e-16:
        excess = adjoint_product(X, X)
        for i in range(len(X)):
            excess[i, i] -= 1.0
        error = inner(excess, excess)
        add_to(X, -0.5, product(X, excess))
    add_to(X, 1.0, transpose(X))
    rescale(X, 0.5)


@njit
def _project_in_python(S: Array, near: Array) -> Array:
    with objmode(theta="complex128[:, ::1]"):
        theta = _project_by_takagi(S, near)
    return theta


def _project_by_takagi(S: Array, near: Array) -> Array:
    """With S = U Σ U^T, take U U^T on S's range and let `near`, then the identity, settle the rest."""
    free = np.eye(len(S), dtype=complex)
    theta = np.zeros_like(free)
    for target in (S, near, free):
        U, rank = _takagi(free.conj().T @ target @ free.conj())
        U = free @ U
        theta += U[:, :rank] @ U[:, :rank].T
        free = U[:, rank:]
        if free.size == 0:
            break
    theta += free @ free.T
    return np.ascontiguousarray(theta + theta.T) / 2


def _takagi(S: Array) -> tuple[Array, int]:
    """Unitary U of S = U Σ U^T, for symmetric S of norm at most about 1, and the rank of S.

    An SVD's U V^H loses symmetry when singular values spread; U U^T cannot.
    """
    n = len(S)
    values, vectors = np.linalg.eigh(np.block([[S.real, S.imag], [S.imag, -S.real]]))
    rank = int(np.count_nonzero(values[n:] > _RANK_TOLERANCE))
    leading = vectors[:, ::-1][:, :rank]
    # Householder QR changes these nearly orthonormal columns by signs only, which U U^T ignores.
    return np.linalg.qr(leading[:n] + 1j * leading[n:], mode="complete")[0], rank


def unitary_part(A: Array) -> Array:
    """The nearest matrices with orthonormal columns, symmetric or not."""
    left, _, right = np.linalg.svd(A, full_matrices=False)
    return left @ right
