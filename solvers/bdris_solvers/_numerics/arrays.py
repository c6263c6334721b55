"""New arrays, sums and products, defined in NumPy. Each way of compiling has its own code for them.

In a kernel nothing checks a size, and an array that is written to must be C-contiguous. A left factor
with three axes holds the blocks of a block-diagonal matrix.
"""

from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

Array = NDArray[Any]


def empty(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    return np.empty(shape, dtype)


def zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    return np.zeros(shape, dtype)


def reshaped(A: Array, shape: tuple[int, ...]) -> Array:
    """Every side must be given."""
    return A.reshape(shape)


def assign(A: Array, B: Array) -> None:
    A[...] = B.reshape(A.shape)


def copied(A: Array) -> Array:
    return A.copy()


def inner(A: Array, B: Array) -> float:
    """Re tr(A^H B)."""
    return np.float64(np.vdot(A, B).real)


def add_to(A: Array, factor: float, B: Array) -> None:
    A += factor * B.reshape(A.shape)


def rescale(A: Array, factor: float) -> None:
    A *= factor


def product(A: Array, B: Array) -> Array:
    """A·B."""
    return (A @ B.reshape(*A.shape[:-2], A.shape[-1], -1)).reshape(-1, B.shape[1])


def transposed_product(A: Array, B: Array) -> Array:
    """A^T·B."""
    return product(A.mT, B)


def conjugate_product(A: Array, B: Array) -> Array:
    """conj(A)·B."""
    return product(A.conj(), B)


def adjoint_product(A: Array, B: Array) -> Array:
    """A^H·B."""
    return product(A.conj().mT, B)


def subtract_outer(A: Array, column: Array, row: Array) -> None:
    A -= np.outer(column, row)


def eliminate(A: Array, k: int, pivot: int, column: Array) -> None:
    """Step k of Gauss-Jordan's inverse in place, which also exchanges the rows k and `pivot`.

    `column` is column k after that exchange, with the reciprocal of the pivot as its entry k.
    """
    A[:, k] = 0
    row = column[k] * A[pivot]
    row[k] = column[k]
    A[pivot] = A[k]
    subtract_outer(A, column, row)
    A[k] = row


def invert_by_lapack(A: Array) -> None:
    """In place. NaN if singular."""
    try:
        A[:] = np.linalg.inv(A)
    except Exception:  # Numba can catch no narrower class
        A[:] = np.nan


def orthonormalise_by_lapack(rows: Array) -> None:
    """In place, the rows of a wide matrix, in order and with the signs that Gram-Schmidt gives."""
    if not np.isfinite(rows).all():
        rows[:] = np.nan
        return
    Q, R = np.linalg.qr(rows.T)
    for j in range(len(rows)):
        rows[j] = -Q[:, j] if R[j, j].real < 0 else Q[:, j]
