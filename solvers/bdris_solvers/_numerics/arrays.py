"""New arrays, and sums over all entries. In a kernel these compile far sooner than NumPy's functions.

There nothing checks a size, and an array that is written to must be C-contiguous.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from numba import types
from numba.core import cgutils
from numpy.typing import DTypeLike

from . import vector_code
from .lowering import Operand, Site, compiled_as, contiguous
from .runtime import Array
from .vector_code import Value


def _shaped(shape: Any, dtype: Any) -> Any:
    """`dtype` may also be an array that has it."""
    return types.Array(dtype.dtype, len(shape) if isinstance(shape, types.BaseTuple) else 1, "C")


def _alike(A: Any, B: Any) -> bool:
    return A.dtype == B.dtype and A.dtype in (types.float64, types.complex128)


def in_place(accepts: Callable[..., bool]) -> Callable[..., Any]:
    """The typing of a function that writes to its first argument."""
    return lambda A, *rest: types.none if contiguous(A) == A and accepts(A, *rest) else None


def _empty(site: Site, shape: list[Value] | Value, dtype: Value) -> Operand:
    return site.new(shape if isinstance(shape, list) else [shape])


@compiled_as(_shaped, _empty)
def empty(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    return np.empty(shape, dtype)


def _zeros(site: Site, shape: list[Value] | Value, dtype: Value) -> Operand:
    out = _empty(site, shape, dtype)
    cgutils.memset(site.builder, out.address, site.bytes_in(out), 0)
    return out


@compiled_as(_shaped, _zeros)
def zeros(shape: int | tuple[int, ...], dtype: DTypeLike) -> Array:
    return np.zeros(shape, dtype)


@compiled_as(lambda A, shape: _shaped(shape, A), Site.view)
def reshaped(A: Array, shape: tuple[int, ...]) -> Array:
    """Every side must be given."""
    return A.reshape(shape)


def _assign(site: Site, A: Operand, B: Operand) -> Operand:
    cgutils.raw_memmove(site.builder, A.address, B.address, site.bytes_in(A), 1)
    return A


@compiled_as(in_place(lambda A, B: A.dtype == B.dtype), _assign)
def assign(A: Array, B: Array) -> None:
    A[...] = B.reshape(A.shape)


@compiled_as(contiguous, lambda site, A: _assign(site, site.new(A.shape), A))
def copied(A: Array) -> Array:
    return A.copy()


def _inner(site: Site, A: Operand, B: Operand) -> Value:
    return vector_code.dot(site.builder, A.address, B.address, site.doubles_in(A))


@compiled_as(lambda A, B: types.float64 if _alike(A, B) else None, _inner)
def inner(A: Array, B: Array) -> float:
    """Re tr(A^H B)."""
    return float(np.vdot(A, B).real)


def _add_to(site: Site, A: Operand, factor: Value, B: Operand) -> None:
    vector_code.add_multiple(site.builder, A.address, factor, B.address, site.doubles_in(A))


@compiled_as(in_place(lambda A, factor, B: _alike(A, B) and factor == types.float64), _add_to)
def add_to(A: Array, factor: float, B: Array) -> None:
    A += factor * B.reshape(A.shape)


def _rescale(site: Site, A: Operand, factor: Value) -> None:
    vector_code.scale(site.builder, A.address, factor, site.doubles_in(A))


@compiled_as(in_place(lambda A, factor: _alike(A, A) and factor == types.float64), _rescale)
def rescale(A: Array, factor: float) -> None:
    A *= factor
