"""How numerical code is compiled: the fast way, with plain Numba, or not at all.

Each way is a module with `entry_point`, which gives what Python calls, and `link`, which lets kernels call
each other.
"""

import os
from collections.abc import Callable
from functools import partial, update_wrapper
from importlib import import_module
from typing import Any, TypeVar, cast

import numba

from .progress import tell

Function = TypeVar("Function", bound=Callable[..., Any])

# The fast way uses Numba's private interfaces. tests/versions.sh tests it with each of these releases.
TESTED_NUMBA = ("0.60.0", "0.61.2", "0.62.1", "0.63.1", "0.64.0", "0.65.1", "0.66.0", "0.67.0", "0.68.1")


def _chosen_way() -> str:
    if numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        return "uncompiled"
    if os.environ.get("BDRIS_PLAIN_NUMBA", "0") not in ("", "0"):
        return "plain"
    if numba.__version__ in TESTED_NUMBA:
        return "fast"
    tell(
        "the fast kernels are not tested with Numba %s, so plain ones are used. They give the "
        "same results, but take longer to compile and to run: pip install numba==%s avoids that",
        numba.__version__,
        TESTED_NUMBA[-1],
    )
    return "plain"


COMPILATION = _chosen_way()
_compiler = import_module(f".{COMPILATION}", __package__)


class _Kernel(partial[Any]):
    """The name by which Python and other kernels call one. A function in its place would slow each call."""

    def __reduce__(self) -> str:
        """By name, as a function is pickled."""
        return vars(self)["__qualname__"]


def kernel(function: Function) -> Function:
    """Compile `function`. Its arrays must be C-contiguous and writable, or it compiles again.

    It may read constants only from files that have kernels, for those are what its cache is keyed on.
    No fastmath: with it the last bits would depend on which kernel it was compiled into.
    """
    run = update_wrapper(_Kernel(_compiler.entry_point(function)), function)
    _compiler.link(run, function)
    return cast(Function, run)


def kernel_or_python(function: Function) -> Function:
    """Compiled where a kernel calls it, and else left as it is: for a few lines around a large kernel."""
    _compiler.link(function, function)
    return function
