"""Kernels that compile and run fast. Only this folder uses the private interfaces of Numba and llvmlite."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numba
from numba.core.caching import NullCache

from . import factorisations, products, sums
from .helper import recorder
from .linking import for_python, link
from .second_core import IS_THE_HELPER

__all__ = ["entry_point", "link"]


class _OurCode(NullCache):
    """A dispatcher asks its cache before it compiles. This one always answers, so it only dispatches."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def load_overload(self, kinds: Any, context: Any) -> Any:
        return for_python(self._function, tuple(kinds))


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    if IS_THE_HELPER:
        return partial(recorder.run, function)
    dispatcher: Any = numba.njit(function)
    dispatcher._cache = _OurCode(function)
    return dispatcher
