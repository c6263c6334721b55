"""How numerical code runs: compiled once and cached, on one BLAS thread."""

import logging
import threading
from collections.abc import Callable
from contextlib import ContextDecorator
from functools import wraps
from typing import Any, TypeVar, cast

import numba
import scipy.linalg  # noqa: F401  Numba calls SciPy's BLAS, which must be loaded to be limited.
from numba.core import event
from numba.core.registry import CPUDispatcher
from numpy.typing import NDArray
from threadpoolctl import ThreadpoolController

from .kernel_cache import KernelCache
from .linking import OPTIONS, link

Array = NDArray[Any]
Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile `function`. Its arrays must be C-contiguous and writable, or it compiles again.

    It may read constants only from files that have kernels, for those are what its cache is keyed on.
    No fastmath: with it the last bits would depend on which kernel it was compiled into.
    """
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    try:
        dispatcher._cache = KernelCache(function)
    except RuntimeError:  # Numba found no folder that it can write to
        _CompileNotice.outlook = (
            "in every process, for no cache folder is writable: set NUMBA_CACHE_DIR to one"
        )

    @wraps(function)
    def run(*arguments: Any) -> Any:
        return dispatcher(*arguments)

    link(run, function)
    return cast(Function, run)


def kernel_or_python(function: Function) -> Function:
    """Compiled where a kernel calls it, and else left as it is: for a few lines around a large kernel."""
    link(function, function)
    return function


class _CompileNotice(event.Listener):
    shown = False
    outlook = "once; the result is cached"

    def on_start(self, compilation: event.Event) -> None:
        compiled = compilation.data["dispatcher"]
        if (
            not self.shown
            and isinstance(compiled, CPUDispatcher)
            and compiled.__module__.startswith("bdris_")
        ):
            self.shown = True
            logging.getLogger("bdris").warning(
                "bdris: compiling numerical kernels (a few seconds for each job, %s)", self.outlook
            )

    def on_end(self, compilation: event.Event) -> None:
        pass


class _OneBlasThread(ContextDecorator):
    """On small matrices BLAS threads cost more than they give, and their number changes the rounding.

    threadpoolctl's own context manager takes too long to enter on every environment step.
    """

    def __init__(self) -> None:
        self._libraries = ThreadpoolController().select(user_api="blas").lib_controllers
        self._lock = threading.Lock()
        self._depth = 0
        self._limited: list[tuple[Any, int]] = []

    def __enter__(self) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                counts = [(library, library.get_num_threads()) for library in self._libraries]
                self._limited = [(library, count) for library, count in counts if count != 1]
                for library, _ in self._limited:
                    library.set_num_threads(1)

    def __exit__(self, *exception: object) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                for library, count in self._limited:
                    library.set_num_threads(count)


event.register("numba:compile", _CompileNotice())
one_blas_thread = _OneBlasThread()
