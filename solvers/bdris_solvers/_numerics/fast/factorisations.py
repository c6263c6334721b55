"""LAPACK's inverse and QR, called directly: NumPy's functions take Numba seconds to compile."""

import numpy as np

from .. import arrays
from ..arrays import Array, empty, rescale
from .fortran import zgeqrf, zgetrf, zgetri, zungqr
from .linking import link

_LAPACK_BLOCK = 64


def _invert(A: Array) -> None:
    n = len(A)
    pivots, work = empty(n, np.int32), empty(_LAPACK_BLOCK * n, np.complex128)
    if zgetrf((n, n, A, n, pivots)) or zgetri((n, A, n, pivots, work, len(work))):
        rescale(A, np.nan)


def _orthonormalise(rows: Array) -> None:
    n, length = rows.shape
    signs, reflectors = empty(n, np.float64), empty(n, np.complex128)
    work = empty(_LAPACK_BLOCK * n, np.complex128)
    zgeqrf((length, n, rows, length, reflectors, work, len(work)))
    for j in range(n):
        signs[j] = -1.0 if rows[j, j].real < 0 else 1.0
    zungqr((length, n, n, rows, length, reflectors, work, len(work)))
    for j in range(n):
        rescale(rows[j], signs[j])


link(arrays.invert_by_lapack, _invert)
link(arrays.orthonormalise_by_lapack, _orthonormalise)
