"""Kernels through Numba's public interface alone, for the releases that the fast way is not tested with."""

import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from types import FunctionType
from typing import Any

import numba
import numpy as np
from numba.extending import overload

from . import arrays
from .arrays import Array
from .progress import progress
from .sources import source_digest

_OPTIONS: Any = {"error_model": "numpy"}
# From this length of every side on, BLAS is the faster.
_BLAS_SIDE = 12


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    try:
        dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(_named_by_its_sources(function))
    except (RuntimeError, OSError):  # no cache folder is writable, or the function has no file
        return numba.njit(nogil=True, **_OPTIONS)(function)

    def run(*arguments: Any) -> Any:
        try:
            return dispatcher(*arguments)
        except OSError:  # the kernel is compiled, but a full disk kept it out of the cache
            return dispatcher(*arguments)
        except (EOFError, pickle.UnpicklingError):  # a file of the cache is damaged
            dispatcher.recompile()
            return dispatcher(*arguments)

    return run


def _named_by_its_sources(function: Callable[..., Any]) -> Callable[..., Any]:
    """Numba names its cache files after the function, so under a new name it cannot find old code."""
    code = function.__code__
    stamp = source_digest(function), Path(code.co_filename).stat().st_mtime_ns, numba.__version__
    copy = FunctionType(code, function.__globals__, None, function.__defaults__, function.__closure__)
    copy.__qualname__ = f"{function.__qualname__}_{hashlib.sha256(repr(stamp).encode()).hexdigest()[:12]}"
    return copy


def link(name: Callable[..., Any], function: Callable[..., Any]) -> None:
    """Let a kernel that calls `name` run `function`."""

    def implementation(*kinds: Any) -> Callable[..., Any]:
        progress.compiling(function)
        return function

    overload(name, jit_options=_OPTIONS, strict=False)(implementation)


def _compiled_for(name: Callable[..., Any]) -> Callable[[Any], Any]:
    """Loops stand in for NumPy's definition of `name`, since they compile far sooner."""

    def decorate(function: Any) -> Any:
        link(name, function)
        return function

    return decorate


def _compiled(function: Any) -> Any:
    return _compiled_for(function)(function)


for _name in ("empty", "zeros", "copied", "invert_by_lapack", "orthonormalise_by_lapack"):
    _compiled(getattr(arrays, _name))


@_compiled_for(arrays.reshaped)
def _reshaped(A: Array, shape: tuple[int, ...]) -> Array:
    return np.ascontiguousarray(A).reshape(shape)


@_compiled_for(arrays.assign)
def _assign(A: Array, B: Array) -> None:
    a, b = A.reshape(A.size), B.ravel()
    for i in range(len(a)):
        a[i] = b[i]


@_compiled_for(arrays.inner)
def _inner(A: Array, B: Array) -> float:
    a, b, total = A.ravel(), B.ravel(), 0.0
    for i in range(len(a)):
        total += a[i].real * b[i].real + a[i].imag * b[i].imag
    return total


@_compiled_for(arrays.add_to)
def _add_to(A: Array, factor: float, B: Array) -> None:
    a, b = A.reshape(A.size), B.ravel()
    for i in range(len(a)):
        a[i] += factor * b[i]


@_compiled_for(arrays.rescale)
def _rescale(A: Array, factor: float) -> None:
    a = A.reshape(A.size).view(np.float64)
    for i in range(len(a)):
        a[i] *= factor


@_compiled_for(arrays.subtract_outer)
def _subtract_outer(A: Array, column: Array, row: Array) -> None:
    left, right = column.ravel(), row.ravel()
    for i in range(A.shape[0]):
        for j in range(A.shape[1]):
            A[i, j] -= left[i] * right[j]


@_compiled_for(arrays.eliminate)
def _eliminate(A: Array, k: int, pivot: int, column: Array) -> None:
    for j in range(len(A)):
        entry = column[k] if j == k else column[k] * A[pivot, j]
        A[pivot, j] = A[k, j]
        for i in range(len(A)):
            A[i, j] = (0j if j == k else A[i, j]) - column[i] * entry
        A[k, j] = entry


@_compiled
def _as_blocks(A: Array) -> Array:
    return arrays.reshaped(A, (len(A) if A.ndim == 3 else 1, A.shape[-2], A.shape[-1]))


@_compiled
def _block_products(blocks: Array, B: Array, transposed: bool, conjugated: bool) -> Array:
    groups, rows, terms = blocks.shape
    if transposed:
        rows, terms = terms, rows
    columns = B.shape[1]
    out, left = np.zeros((groups * rows, columns), np.complex128), np.empty((rows, terms), np.complex128)
    for b in range(groups):
        for i in range(rows):
            for k in range(terms):
                entry = blocks[b, k, i] if transposed else blocks[b, i, k]
                left[i, k] = entry.conjugate() if conjugated else entry
        right, result = B[b * terms : (b + 1) * terms], out[b * rows : (b + 1) * rows]
        if min(rows, terms, columns) >= _BLAS_SIDE:
            np.dot(left, right, result)
            continue
        for i in range(rows):
            for k in range(terms):
                for j in range(columns):
                    result[i, j] += left[i, k] * right[k, j]
    return out


@_compiled_for(arrays.product)
def _product(A: Array, B: Array) -> Array:
    return _block_products(_as_blocks(A), np.ascontiguousarray(B), False, False)


@_compiled_for(arrays.transposed_product)
def _transposed_product(A: Array, B: Array) -> Array:
    return _block_products(_as_blocks(A), np.ascontiguousarray(B), True, False)


@_compiled_for(arrays.conjugate_product)
def _conjugate_product(A: Array, B: Array) -> Array:
    return _block_products(_as_blocks(A), np.ascontiguousarray(B), False, True)


@_compiled_for(arrays.adjoint_product)
def _adjoint_product(A: Array, B: Array) -> Array:
    return _block_products(_as_blocks(A), np.ascontiguousarray(B), True, True)
