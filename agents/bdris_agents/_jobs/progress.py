"""Progress on standard error."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress, TimeElapsedColumn

# The pauses grow, so that a long job does not fill its log.
_FIRST_PAUSE_S = 5.0
_LONGEST_PAUSE_S = 30.0


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(title: str, total: int, shown: bool, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the count. Outside a terminal the bar is a line now and then."""
    if shown and sys.stderr.isatty():
        columns = (*Progress.get_default_columns(), MofNCompleteColumn(), TimeElapsedColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(title), total=total, completed=done)
            yield lambda count: bar.advance(task, count)
    elif shown:
        with _Lines(title, total, done) as lines:
            yield lines.advance
    else:
        yield lambda count: None


class _Lines:
    """A line for the first and the last result. A clock adds more, also while one task takes long."""

    def __init__(self, title: str, total: int, done: int) -> None:
        self._title = title
        self._total = total
        self._done = self._first = done
        self._began = time.monotonic()
        self._ended = threading.Event()

    def __enter__(self) -> "_Lines":
        threading.Thread(target=self._tell_the_time, daemon=True).start()
        return self

    def __exit__(self, *exception: object) -> None:
        self._ended.set()

    def advance(self, count: int) -> None:
        is_first = self._done == self._first
        self._done += count
        if is_first or self._done == self._total:
            note(self._line())

    def _line(self) -> str:
        return f"{self._title}: {self._done}/{self._total}"

    def _tell_the_time(self) -> None:
        pause = _FIRST_PAUSE_S
        while not self._ended.wait(pause):
            note(f"{self._line()} after {time.monotonic() - self._began:.0f} s")
            pause = min(1.2 * pause, _LONGEST_PAUSE_S)
