"""Progress on standard error."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.markup import escape
from rich.progress import MofNCompleteColumn, Progress

_SECONDS_BETWEEN_LINES = 15


def note(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def progress_bar(title: str, total: int, shown: bool, done: int = 0) -> Iterator[Callable[[int], None]]:
    """Yield a function that advances the count. Outside a terminal the bar is a line now and then."""
    if shown and sys.stderr.isatty():
        columns = (*Progress.get_default_columns(), MofNCompleteColumn())
        with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
            task = bar.add_task(escape(title), total=total, completed=done)
            yield lambda count: bar.advance(task, count)
        return
    last = -float("inf")

    def advance(count: int) -> None:
        nonlocal done, last
        done += count
        if shown and (done == total or time.monotonic() - last > _SECONDS_BETWEEN_LINES):
            last = time.monotonic()
            note(f"{title}: {done}/{total}")

    yield advance
