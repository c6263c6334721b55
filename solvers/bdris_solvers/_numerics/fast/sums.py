"""Machine code for new arrays and for sums over all entries, which compiles far sooner than NumPy's."""

from typing import Any

from numba import types
from numba.core import cgutils

from .. import arrays
from . import vector_code
from .lowering import Operand, Site, compile_as, contiguous, in_place
from .vector_code import Value


def _shaped(shape: Any, dtype: Any) -> Any:
    """`dtype` may also be an array that has it."""
    return types.Array(dtype.dtype, len(shape) if isinstance(shape, types.BaseTuple) else 1, "C")


def _alike(A: Any, B: Any) -> bool:
    return A.dtype == B.dtype and A.dtype in (types.float64, types.complex128)


def _empty(site: Site, shape: list[Value] | Value, dtype: Value) -> Operand:
    return site.new(shape if isinstance(shape, list) else [shape])


def _zeros(site: Site, shape: list[Value] | Value, dtype: Value) -> Operand:
    out = _empty(site, shape, dtype)
    cgutils.memset(site.builder, out.address, site.bytes_in(out), 0)
    return out


def _assign(site: Site, A: Operand, B: Operand) -> Operand:
    cgutils.raw_memmove(site.builder, A.address, B.address, site.bytes_in(A), 1)
    return A


def _inner(site: Site, A: Operand, B: Operand) -> Value:
    return vector_code.dot(site.builder, A.address, B.address, site.doubles_in(A))


def _add_to(site: Site, A: Operand, factor: Value, B: Operand) -> None:
    vector_code.add_multiple(site.builder, A.address, factor, B.address, site.doubles_in(A))


def _rescale(site: Site, A: Operand, factor: Value) -> None:
    vector_code.scale(site.builder, A.address, factor, site.doubles_in(A))


compile_as(arrays.empty, _shaped, _empty)
compile_as(arrays.zeros, _shaped, _zeros)
compile_as(arrays.reshaped, lambda A, shape: _shaped(shape, A), Site.view)
compile_as(arrays.assign, in_place(lambda A, B: A.dtype == B.dtype), _assign)
compile_as(arrays.copied, contiguous, lambda site, A: _assign(site, site.new(A.shape), A))
compile_as(arrays.inner, lambda A, B: types.float64 if _alike(A, B) else None, _inner)
compile_as(arrays.add_to, in_place(lambda A, factor, B: _alike(A, B) and factor == types.float64), _add_to)
compile_as(arrays.rescale, in_place(lambda A, factor: _alike(A, A) and factor == types.float64), _rescale)
