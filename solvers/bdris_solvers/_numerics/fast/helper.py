"""The helper's work. It runs rehearsals in plain Python, and learns which kernels they call on which types.

It compiles those from the last to the first. The main process goes the other way, and they meet in the cache.
"""

import contextlib
import time
from collections.abc import Callable, Sequence
from typing import Any

import numba
import numpy as np
from numba.core.compiler_lock import global_compiler_lock

from ..rehearsals import Rehearsal
from .linking import Kinds, compiled_alone, for_python, goes_into_callers

# Plain Python is slow, so a rehearsal on a large task is cut short.
_SECONDS_FOR_A_REHEARSAL = 1.0


class _Recorder:
    """`calls` has each way to compile a kernel that a rehearsal has needed, in the order of first use."""

    def __init__(self) -> None:
        self.calls: dict[tuple[Callable[..., Any], Callable[..., Any], Kinds], None] = {}
        self._depth = 0
        self._deadline = 0.0
        self._seen_inside: set[Callable[..., Any]] = set()

    def rehearse(self, rehearsal: Rehearsal) -> None:
        self._deadline = time.monotonic() + _SECONDS_FOR_A_REHEARSAL
        with contextlib.suppress(TimeoutError, ValueError), np.errstate(all="ignore"):
            rehearsal()

    def run(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if self._depth == 0:
            self._note(for_python, function, arguments)
        elif function not in self._seen_inside:
            self._seen_inside.add(function)
            if not goes_into_callers(function):
                self._note(compiled_alone, function, arguments)
        if time.monotonic() > self._deadline:
            raise TimeoutError
        self._depth += 1
        try:
            return function(*arguments)
        finally:
            self._depth -= 1

    def _note(self, way: Callable[..., Any], function: Callable[..., Any], arguments: Sequence[Any]) -> None:
        # A list from Python has another type than one that a kernel made.
        if way is for_python or not any(isinstance(each, list) for each in arguments):
            with contextlib.suppress(ValueError):  # an empty list has no type
                self.calls[way, function, tuple(map(numba.typeof, arguments))] = None


recorder = _Recorder()


def compile_ahead(rehearsals: Sequence[Rehearsal]) -> None:
    for rehearsal in rehearsals:
        recorder.rehearse(rehearsal)
    with global_compiler_lock:
        for way, function, kinds in reversed(recorder.calls):
            with contextlib.suppress(numba.TypingError):  # Python may pass a type that no kernel would
                way(function, kinds)
