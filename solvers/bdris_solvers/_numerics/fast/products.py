"""Machine code for the products of complex matrices."""

from functools import partial
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from .. import arrays
from . import vector_code
from .fortran import call_fortran
from .lowering import Operand, Site, compile_as, in_place
from .routines import routine
from .vector_code import ADDRESS, COUNT, REAL, Builder, Value

# From this length of every side on, BLAS is the faster.
_BLAS_SIDE = 40
_TRANSPOSED, _CONJUGATED = 1, 2


def _complex(*kinds: Any) -> bool:
    return all(kind.dtype == types.complex128 for kind in kinds)


def _matrix(A: Any, B: Any) -> Any:
    fits = _complex(A, B) and A.ndim in (2, 3) and B.ndim == 2
    return types.Array(types.complex128, 2, "C") if fits else None


@routine(ADDRESS, ADDRESS, ADDRESS, COUNT, COUNT, COUNT, COUNT, COUNT)
def _block_products(builder: Builder, out: Value, a: Value, b: Value, form: Value, *sizes: Value) -> None:
    groups, rows, terms, columns = sizes
    times, select = builder.mul, builder.select
    transposed, conjugated = (
        cgutils.is_true(builder, builder.and_(form, COUNT(flag))) for flag in (_TRANSPOSED, _CONJUGATED)
    )
    large = builder.or_(transposed, builder.not_(conjugated))  # BLAS has no conjugate without a transpose
    for side in (rows, terms, columns):
        large = builder.and_(large, builder.icmp_signed(">=", side, COUNT(_BLAS_SIDE)))
    two, stride = COUNT(2), select(transposed, rows, terms)
    with cgutils.for_range(builder, groups) as loop:
        result, left, right = (
            builder.gep(first, [times(times(loop.index, two), times(height, width))])
            for first, height, width in ((out, rows, columns), (a, rows, terms), (b, terms, columns))
        )
        with builder.if_else(large) as (by_blas, by_ourselves):
            with by_blas:  # which sees every matrix transposed
                N, T, C = (ir.IntType(8)(ord(letter)) for letter in "NTC")
                one, zero = (ir.ArrayType(REAL, 2)([real, 0.0]) for real in (1.0, 0.0))
                letter = select(transposed, select(conjugated, C, T), N)
                factors = (one, right, columns, left, stride, zero)
                call_fortran(builder, "zgemm", N, letter, columns, rows, terms, *factors, result, columns)
            with by_ourselves:
                apart = times(stride, two)
                steps = select(transposed, two, apart), select(transposed, apart, two)
                sign = select(conjugated, REAL(-1.0), REAL(1.0))
                vector_code.multiply(
                    builder, result, left, *steps, sign, right, rows, terms, times(columns, two)
                )


def _product(form: int, site: Site, A: Operand, B: Operand) -> Operand:
    groups, rows, terms = [COUNT(1), *A.shape][-3:]
    if form & _TRANSPOSED:
        rows, terms = terms, rows
    out = site.new([site.times(groups, rows), B.shape[1]])
    _block_products(
        site.builder, out.address, A.address, B.address, COUNT(form), groups, rows, terms, B.shape[1]
    )
    return out


def _subtract_outer(site: Site, A: Operand, column: Operand, row: Operand) -> None:
    length = site.times(2, A.shape[1])
    vector_code.subtract_outer(site.builder, A.address, column.address, row.address, A.shape[0], length)


def _eliminate(site: Site, A: Operand, k: Value, pivot: Value, column: Operand) -> None:
    vector_code.eliminate(site.builder, A.address, k, pivot, column.address, A.shape[0])


compile_as(arrays.product, _matrix, partial(_product, 0))
compile_as(arrays.transposed_product, _matrix, partial(_product, _TRANSPOSED))
compile_as(arrays.conjugate_product, _matrix, partial(_product, _CONJUGATED))
compile_as(arrays.adjoint_product, _matrix, partial(_product, _TRANSPOSED | _CONJUGATED))
compile_as(arrays.subtract_outer, in_place(_complex), _subtract_outer)
compile_as(arrays.eliminate, in_place(lambda A, k, pivot, column: _complex(A, column)), _eliminate)
