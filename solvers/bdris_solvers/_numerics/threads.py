"""Threads for the worlds of a batch. Each world is worked out alone, so no result depends on their number."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache
from itertools import pairwise
from typing import Any

MAX_THREADS = 1024
# An interrupt waits for the pieces that have begun.
_LONGEST_PIECE = 1024
_count: ContextVar[int] = ContextVar("threads", default=1)


@contextmanager
def with_threads(count: int) -> Iterator[None]:
    before = _count.set(count)
    try:
        yield
    finally:
        _count.reset(before)


@cache
def _helpers(process: int, count: int) -> ThreadPoolExecutor:
    """A forked process inherits no threads, so it needs a pool of its own."""
    return ThreadPoolExecutor(count, "bdris")


def _pieces(size: int, threads: int) -> list[slice]:
    """A long one for each thread, then short ones for whichever is free: one may wake late, or run slower."""
    long, short = (min(max(1, share * size // (8 * threads)), _LONGEST_PIECE) for share in (6, 1))
    starts = [*range(0, long * threads, long), *range(long * threads, size, short)]
    return [slice(start, stop) for start, stop in pairwise([*starts, size]) if start < size]


def over_batch(run: Callable[..., None], batched: Sequence[Any], *shared: Any) -> None:
    """`run(*batched, *shared)`, which writes its results to some of `batched`, on pieces of those."""
    threads, size = _count.get(), len(batched[0])
    if threads == 1 or size < 2:
        return run(*batched, *shared)
    pieces = iter(_pieces(size, threads))

    def work() -> None:
        try:
            for piece in pieces:
                run(*(each[piece] for each in batched), *shared)
        finally:
            list(pieces)  # after an error or an interrupt, nobody begins another

    pool = _helpers(os.getpid(), threads - 1)
    helpers = [pool.submit(work) for _ in range(min(threads, size) - 1)]
    try:
        with with_threads(1):
            work()
    finally:
        wait(begun := [helper for helper in helpers if not helper.cancel()])
    for helper in begun:
        helper.result()
