"""Kernels that compile and run fast. Only this folder uses the private interfaces of Numba and llvmlite."""

from collections.abc import Callable
from typing import Any

import numba

from . import factorisations, products, sums
from .kernel_cache import cache_for
from .linking import OPTIONS, link

__all__ = ["entry_point", "link"]


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    dispatcher._cache = cache_for(function)
    return dispatcher
