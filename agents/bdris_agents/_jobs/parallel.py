"""One mechanism for running many tasks: in this process, in local processes, or on a Dask cluster."""

import os
import threading
import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any, TypeVar

import joblib
from joblib.externals.loky import get_reusable_executor

from bdris_solvers._numerics import check

from .extras import require
from .progress import progress_bar
from .user_code import noting_user_location, user_code_state

Item = TypeVar("Item")
_code_of_the_workers: list[object] = []


@dataclass(frozen=True)
class Workers:
    """Where tasks run: `jobs` local processes (−1: one a core), or the Dask scheduler at `scheduler`.

    A `topic` stands before the label of each progress bar, and tells one bar of a long job from the next.
    """

    jobs: int = 1
    scheduler: str | None = None
    progress: bool = False
    topic: str = ""

    def __post_init__(self) -> None:
        if self.jobs != -1:
            check.integer("jobs", self.jobs, 1)
        if self.scheduler is not None:
            require("cluster")
            if self.jobs > 1:
                warnings.warn("jobs has no effect with a scheduler, whose workers do the work", stacklevel=1)

    def about(self, topic: str) -> "Workers":
        return replace(self, topic=topic)

    @property
    def local_count(self) -> int:
        """How many processes work on this machine; with a cluster, only this one."""
        return joblib.effective_n_jobs(self.jobs) if self.scheduler is None else 1

    @property
    def are_local_processes(self) -> bool:
        """They share this process's cache of kernels, so it is worth compiling here first."""
        return self.local_count > 1

    def run(
        self,
        title: str,
        function: Callable[[Item], Any],
        items: Sequence[Item],
        done: int = 0,
        first_here: bool = False,
    ) -> Iterator[tuple[Item, Any]]:
        """Yield each item with its result as it finishes. Only a few results are held at a time.

        With `first_here`, this process does the first item, so that local workers find the kernels compiled.
        """
        if first_here and items and self.are_local_processes:
            yield items[0], function(items[0])
            items, done = items[1:], done + 1
        yield from self.run_together(title, partial(_each, function), [[item] for item in items], done)

    def grouped(self, items: Sequence[Item], most: int) -> list[Sequence[Item]]:
        """Groups of up to `most`. For several local workers the last ones shrink, so all end together."""
        workers = joblib.effective_n_jobs(self.jobs) if self.scheduler is None else len(items) + 1
        groups, first = [], 0
        while first < len(items):
            left = len(items) - first if workers > 1 else len(items)
            groups.append(items[first : first + max(1, min(most, left // (2 * workers)))])
            first += len(groups[-1])
        return groups

    def run_together(
        self,
        title: str,
        function: Callable[[Sequence[Item]], list[Any]],
        groups: Sequence[Sequence[Item]],
        done: int = 0,
    ) -> Iterator[tuple[Item, Any]]:
        """As `run`, for a `function` that gives the results of a group of items."""
        if not groups:
            return
        if self.scheduler is not None:
            from .cluster import run_on_cluster

            results = run_on_cluster(self.scheduler, function, groups)
        elif self.jobs == 1:
            results = ((group, function(group)) for group in groups)
        else:
            results = _run_in_processes(self.jobs, function, groups)
        label = f"{self.topic}, {title}" if self.topic else title
        with progress_bar(label, done + sum(map(len, groups)), self.progress, done) as advance:
            for group, its_results in results:
                for result in zip(group, its_results):
                    yield result
                    advance(1)


def _each(function: Callable[[Item], Any], items: Sequence[Item]) -> list[Any]:
    return list(map(function, items))


def _run_in_processes(
    jobs: int, function: Callable[[Item], Any], items: Sequence[Item]
) -> Iterator[tuple[Item, Any]]:
    # joblib keeps its workers between calls, with the modules and the folder that they first had.
    state = user_code_state()
    if _code_of_the_workers and state != _code_of_the_workers:
        get_reusable_executor(reuse=True).shutdown()
    _code_of_the_workers[:] = state
    # Without max_nbytes=None, large arrays would arrive as read-only memory maps.
    parallel = joblib.Parallel(
        jobs, backend="loky", return_as="generator_unordered", batch_size=1, max_nbytes=None
    )
    with warnings.catch_warnings():
        # About work that an error cancelled, and about replacing a worker that grew by loading torch.
        for harmless in (".*tasks", "A worker stopped while"):
            warnings.filterwarnings("ignore", harmless, UserWarning, "joblib")
        yield from parallel(joblib.delayed(_work)(os.getpid(), function, item) for item in items)


def _work(parent: int, function: Callable[[Item], Any], item: Item) -> tuple[Item, Any]:
    if parent != os.getpid():
        _end_with(parent)
    with noting_user_location():
        return item, function(item)


@cache
def _end_with(parent: int) -> None:
    """A killed parent cannot stop its workers, so they watch for it."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.5)
        os._exit(1)

    if os.name == "posix":
        threading.Thread(target=watch, daemon=True).start()
