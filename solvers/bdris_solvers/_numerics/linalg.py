"""Small dense building blocks. Explicit loops compile faster than array expressions and allocate less."""

import numpy as np
from numba import objmode

from .runtime import Array, kernel

_LARGEST_OWN_INVERSE = 128
_MOST_OWN_ROWS = 24


@kernel
def abs2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def inner(A: Array, B: Array) -> float:
    """Re tr(A^H B)."""
    return np.dot(A.ravel().view(np.float64), B.ravel().view(np.float64))


@kernel
def add_to(A: Array, factor: float, B: Array) -> None:
    """A += factor·B."""
    a, b = A.ravel().view(np.float64), B.ravel().view(np.float64)
    for i in range(len(a)):
        a[i] += factor * b[i]


@kernel
def rescale(A: Array, factor: float) -> None:
    """A *= factor."""
    a = A.ravel().view(np.float64)
    for i in range(len(a)):
        a[i] *= factor


@kernel
def assign(A: Array, B: Array) -> None:
    """A[...] = B."""
    a, b = A.ravel().view(np.float64), B.ravel().view(np.float64)
    for i in range(len(a)):
        a[i] = b[i]


@kernel
def to_unit_norm(A: Array) -> bool:
    """Scale A in place to Frobenius norm 1, at any magnitude. False if it is zero."""
    a = A.ravel().view(np.float64)
    size = inner(A, A)
    if not 1e-200 < size < 1e200:
        largest = 0.0
        for i in range(len(a)):
            largest = max(largest, abs(a[i]))
        if largest == 0.0:
            return False
        for i in range(len(a)):
            a[i] /= largest
        size = inner(A, A)
    rescale(A, 1.0 / np.sqrt(size))
    return True


@kernel
def identity(n: int) -> Array:
    out = np.zeros((n, n), np.complex128)
    for i in range(n):
        out[i, i] = 1.0
    return out


@kernel
def adjoint(A: Array) -> Array:
    out = np.empty((A.shape[1], A.shape[0]), np.complex128)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            out[j, i] = A[i, j].conjugate()
    return out


@kernel
def transpose(A: Array) -> Array:
    out = np.empty((A.shape[1], A.shape[0]), np.complex128)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            out[j, i] = A[i, j]
    return out


@kernel
def symmetric_part(A: Array) -> Array:
    out = np.empty_like(A)
    for i in range(len(A)):
        for j in range(len(A)):
            out[i, j] = 0.5 * (A[i, j] + A[j, i])
    return out


@kernel
def scaled_columns(A: Array, factors: Array) -> Array:
    """A·diag(factors)."""
    out = np.empty_like(A)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            out[i, j] = A[i, j] * factors[j]
    return out


@kernel
def product(A: Array, B: Array) -> Array:
    """A·B, compiled once for all its callers."""
    return A @ B


@kernel
def block_product(blocks: Array, A: Array) -> Array:
    """blockdiag(blocks)·A, for blocks (groups, m, n) and A (groups·n, columns)."""
    groups, m, n = blocks.shape
    if groups == 1:
        return product(blocks[0], A)
    out = np.zeros((groups * m, A.shape[1]), np.complex128)
    for b in range(groups):
        for i in range(m):
            for k in range(n):
                for j in range(A.shape[1]):
                    out[b * m + i, j] += blocks[b, i, k] * A[b * n + k, j]
    return out


@kernel
def diagonal_blocks(A: Array, B: Array, groups: int) -> Array:
    """The diagonal blocks of A·B^H, shaped (groups, n, n)."""
    n = len(A) // groups
    if groups == 1:
        return product(A, adjoint(B)).reshape(1, n, n)
    out = np.zeros((groups, n, n), np.complex128)
    for b in range(groups):
        for i in range(n):
            for j in range(n):
                for k in range(A.shape[1]):
                    out[b, i, j] += A[b * n + i, k] * B[b * n + j, k].conjugate()
    return out


def _inverse_by_lapack(A: Array) -> Array:
    try:
        return np.linalg.inv(A)
    except np.linalg.LinAlgError:
        return np.full_like(A, np.nan)


@kernel
def inverse(A: Array) -> Array:
    """Gauss-Jordan with row pivoting, which beats LAPACK at these sizes. NaN for a singular matrix."""
    n = len(A)
    if n > _LARGEST_OWN_INVERSE:
        with objmode(inverted="complex128[:, ::1]"):
            inverted = _inverse_by_lapack(A)
        return inverted
    out = A.copy()
    reals = out.view(np.float64)
    # The pivot row and i times it: eliminating is then one real loop, which vectorises.
    rows = np.empty((2, n), np.complex128)
    row, turned = rows[0].view(np.float64), rows[1].view(np.float64)
    pivots = np.empty(n, np.int64)
    for k in range(n):
        pivot, size = k, 0.0
        for i in range(k, n):
            if abs2(out[i, k]) > size:
                pivot, size = i, abs2(out[i, k])
        pivots[k] = pivot
        reciprocal = out[pivot, k].conjugate() * (1.0 / size)
        out[pivot, k] = 1.0
        for j in range(n):
            entry = reciprocal * out[pivot, j]
            rows[0, j], rows[1, j] = entry, complex(-entry.imag, entry.real)
            out[pivot, j] = out[k, j]
        for i in range(n):
            a, b = out[i, k].real, out[i, k].imag
            out[i, k] = 0.0
            for j in range(2 * n):
                reals[i, j] -= a * row[j] + b * turned[j]
        for j in range(n):
            out[k, j] = rows[0, j]
    for k in range(n - 1, -1, -1):
        if pivots[k] != k:
            for i in range(n):
                out[i, k], out[i, pivots[k]] = out[i, pivots[k]], out[i, k]
    return out


def _orthonormal_rows_by_lapack(A: Array) -> Array:
    Q, R = np.linalg.qr(A.T)
    return np.ascontiguousarray((Q * np.where(R.diagonal().real < 0, -1, 1)).T)


@kernel
def orthonormal_rows(A: Array) -> Array:
    """The rows of A made orthonormal in order, as by Gram-Schmidt, which is continuous in A."""
    Q = A.copy()
    independent = len(A) <= _MOST_OWN_ROWS
    for i in range(len(A) if independent else 0):
        independent &= to_unit_norm(Q[i])
        for _ in range(2):
            for j in range(i):
                overlap = 0j
                for k in range(A.shape[1]):
                    overlap += Q[j, k].conjugate() * Q[i, k]
                for k in range(A.shape[1]):
                    Q[i, k] -= overlap * Q[j, k]
            left = inner(Q[i], Q[i])
            independent &= left > 1e-16
            rescale(Q[i], 1 / np.sqrt(left))
            if left > 0.1:  # little cancelled, so one pass was exact enough
                break
    if not independent:
        with objmode(Q="complex128[:, ::1]"):
            Q = _orthonormal_rows_by_lapack(A)
    return Q


@kernel
def hermitian_eigen(A: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues, and eigenvectors as columns."""
    values, vectors = np.linalg.eigh(A)
    return values, transpose(vectors.T)


@kernel
def largest_eigenvalue(A: Array) -> float:
    """Of a Hermitian matrix."""
    return np.linalg.eigvalsh(A)[-1]
