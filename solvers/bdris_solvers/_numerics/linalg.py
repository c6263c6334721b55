"""Small dense building blocks. Explicit loops compile faster than array expressions and allocate less."""

from typing import Any

import numpy as np

from .arrays import (
    Array,
    adjoint_product,
    copied,
    eliminate,
    empty,
    inner,
    invert_by_lapack,
    orthonormalise_by_lapack,
    product,
    rescale,
    reshaped,
    subtract_outer,
    zeros,
)
from .runtime import kernel

_LARGEST_OWN_INVERSE = 128
_MOST_OWN_COLUMNS = 24
_ROW_BITS = _LARGEST_OWN_INVERSE - 1
_SIZE_BITS = 2**63 - _LARGEST_OWN_INVERSE


@kernel
def abs2(z: complex) -> float:
    return z.real * z.real + z.imag * z.imag


@kernel
def to_unit_norm(A: Array) -> bool:
    """Scale A in place to Frobenius norm 1, at any magnitude. False if it is zero."""
    for _ in range(3):
        size = inner(A, A)
        if 1e-200 < size < 1e200:
            rescale(A, 1.0 / np.sqrt(size))
            break
        rescale(A, 2.0**500 if size < 1 else 2.0**-500)
    return size != 0


@kernel
def identity_blocks(groups: int, n: int) -> Array:
    out = zeros((groups, n, n), np.complex128)
    for b in range(groups):
        for i in range(n):
            out[b, i, i] = 1.0
    return out


@kernel
def adjoint(A: Array) -> Array:
    out = empty((A.shape[1], A.shape[0]), np.complex128)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            out[j, i] = complex(A[i, j].real, -A[i, j].imag)
    return out


@kernel
def transpose(A: Array) -> Array:
    out = empty((A.shape[1], A.shape[0]), np.complex128)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            out[j, i] = A[i, j]
    return out


@kernel
def scaled_columns(A: Array, factors: Array) -> Array:
    """A·diag(factors)."""
    out = empty(A.shape, np.complex128)
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            out[i, j] = A[i, j] * factors[j]
    return out


@kernel
def diagonal_blocks(A: Array, B: Array, groups: int) -> Array:
    """The diagonal blocks of A·B^H, shaped (groups, n, n)."""
    n, terms = len(A) // groups, A.shape[1]
    adjoints = empty((groups * terms, n), np.complex128)
    for b in range(groups):
        for i in range(n):
            for k in range(terms):
                adjoints[b * terms + k, i] = complex(B[b * n + i, k].real, -B[b * n + i, k].imag)
    return reshaped(product(reshaped(A, (groups, n, terms)), adjoints), (groups, n, n))


@kernel
def remove_direction(A: Array, row: Array) -> None:
    """Take from each row of A its part along the unit `row`, shaped (1, n)."""
    subtract_outer(A, product(A, adjoint(row)), row)


@kernel
def _reciprocal(z: complex) -> complex:
    """NaN for zero, where Python's division would raise an error."""
    size = abs2(z)
    return complex(z.real / size, -z.imag / size)


@kernel
def invert_definite(A: Array) -> None:
    """As `invert`, if A + A^H is positive definite after some scaling of the rows.

    Such a matrix needs no search for pivots.
    """
    n = len(A)
    if n > _LARGEST_OWN_INVERSE:
        invert_by_lapack(A)
        return
    column = empty(n, np.complex128)
    for k in range(n):
        for i in range(n):
            column[i] = A[i, k]
        column[k] = _reciprocal(A[k, k])
        eliminate(A, k, k, column)


@kernel
def invert(A: Array) -> None:
    """In place, by Gauss-Jordan with row pivoting, which beats LAPACK at small sizes. NaN if singular."""
    n = len(A)
    if n > _LARGEST_OWN_INVERSE:
        invert_by_lapack(A)
        return
    pivots, column = empty(n, np.int32), empty(n, np.complex128)
    # No branch depends on the entries: a wrong guess of the processor's would cost more than it saves.
    for k in range(n):
        # Positive doubles have the order of their bits. With the row in its last bits, a maximum tells both.
        largest = 0
        for i in range(n):
            column[i] = A[i, k]
            key: Any = np.float64(abs2(column[i])).view(np.int64) & _SIZE_BITS | i
            largest = key if key > largest and i >= k else largest
        pivot = largest & _ROW_BITS
        reciprocal = _reciprocal(column[pivot])
        pivots[k] = pivot
        column[pivot] = column[k]
        column[k] = reciprocal
        eliminate(A, k, pivot, column)
    for k in range(n - 1, -1, -1):
        pivot = pivots[k]
        for i in range(n):
            A[i, k], A[i, pivot] = A[i, pivot], A[i, k]


@kernel
def _gram_schmidt(Q: Array) -> float:
    """In place. Returns the product of the shares of their power that the columns kept; 0 out of range."""
    rows, n = Q.shape
    column, taken, kept = empty((rows, 1), np.complex128), zeros(n, np.float64), 1.0
    for j in range(n):
        for i in range(rows):
            column[i, 0] = Q[i, j]
        left = inner(column, column)
        kept *= left / (left + taken[j]) if 1e-200 < left < 1e200 else 0.0
        rescale(column, 1 / np.sqrt(left))
        overlaps = adjoint_product(column, Q)
        for k in range(n):
            if k <= j:
                overlaps[0, k] = 0.0
            taken[k] += abs2(overlaps[0, k])
        subtract_outer(Q, column, overlaps)
        for i in range(rows):
            Q[i, j] = column[i, 0]
    return kept


@kernel
def orthonormal_columns(A: Array) -> Array:
    """The columns of a tall A made orthonormal in order, as by Gram-Schmidt, which is continuous in A."""
    if A.shape[1] <= _MOST_OWN_COLUMNS:
        Q = copied(A)
        kept = _gram_schmidt(Q)
        # Where little cancelled, one pass is exact enough.
        if kept > 1e-3 or (kept > 0 and _gram_schmidt(Q) > 0.5):
            return Q
    Q = transpose(A)
    orthonormalise_by_lapack(Q)
    return transpose(Q)


@kernel
def hermitian_eigen(A: Array) -> tuple[Array, Array]:
    """Ascending eigenvalues, and eigenvectors as columns."""
    values, vectors = np.linalg.eigh(A)
    return values, transpose(vectors.T)


@kernel
def singular_modes(A: Array) -> tuple[Array, Array]:
    """Descending singular values, and all the right singular vectors as the rows of V^H."""
    _, values, modes = np.linalg.svd(A, A.shape[0] < A.shape[1])
    return values, copied(modes)


@kernel
def largest_eigenvalue(A: Array) -> float:
    """Of a Hermitian matrix."""
    return np.linalg.eigvalsh(A)[-1]


@kernel
def ranked(values: Array) -> Array:
    """The places of the values, the highest first; equal ones keep their order."""
    order = empty(len(values), np.int64)
    for i in range(len(values)):
        j = i
        while j and values[order[j - 1]] < values[i]:
            order[j], j = order[j - 1], j - 1
        order[j] = i
    return order
