"""Kernels as Python, under NUMBA_DISABLE_JIT=1: for debuggers and for coverage."""

from collections.abc import Callable
from typing import Any

import numpy as np


def entry_point(function: Callable[..., Any]) -> Callable[..., Any]:
    """Compiled code overflows and divides by zero without a warning, and kernels count on that."""
    return np.errstate(all="ignore")(function)


def link(name: Callable[..., Any], function: Callable[..., Any]) -> None:
    """Python can call `name` as it is."""
