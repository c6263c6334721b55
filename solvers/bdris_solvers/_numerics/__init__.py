"""How numerical code is compiled and run, its small linear algebra, and the checks of input."""

from . import checks as check
from .arrays import add_to, assign, copied, empty, inner, rescale, reshaped, zeros
from .lbfgs import ascent_direction, new_memory, remember
from .linalg import (
    abs2,
    adjoint,
    diagonal_blocks,
    hermitian_eigen,
    identity_blocks,
    invert,
    largest_eigenvalue,
    orthonormal_columns,
    ranked,
    remove_direction,
    scaled_columns,
    singular_modes,
    to_unit_norm,
    transpose,
)
from .products import adjoint_product, conjugate_product, product, transposed_product
from .runtime import Array, kernel, kernel_or_python, one_blas_thread
from .threads import MAX_THREADS, over_batch, with_threads

__all__ = [
    "MAX_THREADS",
    "Array",
    "abs2",
    "add_to",
    "adjoint",
    "adjoint_product",
    "ascent_direction",
    "assign",
    "check",
    "conjugate_product",
    "copied",
    "diagonal_blocks",
    "empty",
    "hermitian_eigen",
    "identity_blocks",
    "inner",
    "invert",
    "kernel",
    "kernel_or_python",
    "largest_eigenvalue",
    "new_memory",
    "one_blas_thread",
    "orthonormal_columns",
    "over_batch",
    "product",
    "ranked",
    "remember",
    "remove_direction",
    "rescale",
    "reshaped",
    "scaled_columns",
    "singular_modes",
    "to_unit_norm",
    "transpose",
    "transposed_product",
    "with_threads",
    "zeros",
]
