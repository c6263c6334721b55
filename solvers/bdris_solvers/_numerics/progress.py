"""Lines on standard error while kernels compile, so that a new user does not wait in silence."""

import logging
import math
import multiprocessing
import time
from collections.abc import Callable
from typing import Any

_SECONDS_BETWEEN_LINES = 2.0
_SECONDS_THAT_END_A_WAIT = 10.0


def is_main_process() -> bool:
    return multiprocessing.current_process().name == "MainProcess"


def tell(message: str, *values: object) -> None:
    if is_main_process():  # its workers would only repeat it
        logging.getLogger("bdris").warning(f"bdris: {message}", *values)


class _Progress:
    def __init__(self) -> None:
        self._count = 0
        self._last_kernel = -math.inf
        self._silent_since = 0.0

    def opening(self, outlook: str) -> None:
        """Say what is going on, unless that was said before."""
        if not self._count:
            tell("compiling numerical kernels (a few seconds for each job, %s)", outlook)

    def compiling(self, function: Callable[..., Any]) -> None:
        """No single kernel takes long, so a line between two of them is soon enough."""
        now = time.monotonic()
        self._count += 1
        if now - self._last_kernel > _SECONDS_THAT_END_A_WAIT:
            self._silent_since = now
        self._last_kernel = now
        if now - self._silent_since >= _SECONDS_BETWEEN_LINES:
            self._silent_since = now
            topic = function.__module__.rpartition(".")[2]
            tell("compiling kernel %d: %s (%s)", self._count, function.__name__.strip("_"), topic)


progress = _Progress()
