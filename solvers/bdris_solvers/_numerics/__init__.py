"""How numerical code is compiled and run, its small linear algebra, and the checks of input."""

from . import checks as check
from .arrays import (
    Array,
    add_to,
    adjoint_product,
    assign,
    conjugate_product,
    copied,
    empty,
    inner,
    product,
    rescale,
    reshaped,
    transposed_product,
    zeros,
)
from .blas_threads import one_blas_thread
from .lbfgs import lbfgs_ascent
from .linalg import (
    abs2,
    adjoint,
    diagonal_blocks,
    hermitian_eigen,
    identity_blocks,
    invert,
    invert_definite,
    largest_eigenvalue,
    orthonormal_columns,
    ranked,
    remove_direction,
    scaled_columns,
    singular_modes,
    to_unit_norm,
    transpose,
)
from .races import leaders
from .rehearsals import expect_work
from .runtime import COMPILATION, kernel, kernel_or_python
from .threads import MAX_THREADS, over_batch, with_threads
