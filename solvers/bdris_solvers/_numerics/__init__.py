"""How numerical code is compiled and run, its small linear algebra, and the checks of input."""

from . import checks as check
from .lbfgs import ascent_direction, new_memory, remember
from .linalg import (
    abs2,
    add_to,
    adjoint,
    assign,
    block_product,
    diagonal_blocks,
    hermitian_eigen,
    identity,
    inner,
    inverse,
    largest_eigenvalue,
    orthonormal_rows,
    product,
    rescale,
    scaled_columns,
    symmetric_part,
    to_unit_norm,
    transpose,
)
from .runtime import Array, kernel, one_blas_thread

__all__ = [
    "Array",
    "abs2",
    "add_to",
    "adjoint",
    "ascent_direction",
    "assign",
    "block_product",
    "check",
    "diagonal_blocks",
    "hermitian_eigen",
    "identity",
    "inner",
    "inverse",
    "kernel",
    "largest_eigenvalue",
    "new_memory",
    "one_blas_thread",
    "orthonormal_rows",
    "product",
    "remember",
    "rescale",
    "scaled_columns",
    "symmetric_part",
    "to_unit_norm",
    "transpose",
]
