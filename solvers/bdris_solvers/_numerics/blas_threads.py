"""Our code holds BLAS to one thread while it runs, and then leaves all as it was.

On small matrices BLAS threads cost more than they give, and their number changes the rounding.
threadpoolctl's own context manager takes too long to enter on every environment step.
"""

import ctypes
import threading
from collections.abc import Callable
from contextlib import ContextDecorator
from itertools import product
from typing import Any, NamedTuple

import scipy.linalg  # noqa: F401  Numba calls SciPy's BLAS, which must be loaded to be limited.
from threadpoolctl import ThreadpoolController


class _Library(NamedTuple):
    get_threads: Callable[[], int]
    set_threads: Callable[[int], Any]


class _Limit:
    """On `libraries`, from the first `begin` until as many `end`s."""

    def __init__(self, libraries: list[_Library]) -> None:
        self._libraries, self._depth = libraries, 0
        self._limited: list[tuple[_Library, int]] = []

    def begin(self) -> None:
        self._depth += 1
        if self._depth == 1:
            self._limited = [(each, count) for each in self._libraries if (count := each.get_threads()) != 1]
            for library, _ in self._limited:
                library.set_threads(1)

    def end(self) -> None:
        self._depth -= 1
        if self._depth == 0:
            for library, count in self._limited:
                if library.get_threads() == 1:  # or else the user has set another limit meanwhile
                    library.set_threads(count)


class _LimitOfEachThread(_Limit, threading.local):
    """For libraries whose number of threads may be a setting of the calling thread."""


def _process_wide(library: Any) -> _Library | None:
    """OpenBLAS's own functions. threadpoolctl's setter would obey only the thread that first called it."""
    if library.internal_api != "openblas" or library.threading_layer == "openmp":
        return None
    loaded = ctypes.PyDLL(library.filepath)  # these calls are too short to give up the GIL for
    for prefix, suffix in product(("", "scipy_"), ("", "64_", "_64")):
        names = [f"{prefix}openblas_{verb}_num_threads{suffix}" for verb in ("get", "set")]
        if all(hasattr(loaded, name) for name in names):
            return _Library(*(getattr(loaded, name) for name in names))
    return None


class _OneBlasThread(ContextDecorator):
    def __init__(self) -> None:
        shared, others = [], []
        for library in ThreadpoolController().select(user_api="blas").lib_controllers:
            if own_functions := _process_wide(library):
                shared.append(own_functions)
            else:
                others.append(_Library(library.get_num_threads, library.set_num_threads))
        self._limits = [kind(own) for kind, own in ((_Limit, shared), (_LimitOfEachThread, others)) if own]
        self._lock = threading.Lock()

    def __enter__(self) -> None:
        with self._lock:
            for limit in self._limits:
                limit.begin()

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            for limit in self._limits:
                limit.end()


one_blas_thread = _OneBlasThread()
