"""Episodes side by side, so that their slots can be solved as one batch."""

from collections.abc import Callable, Generator, Sequence
from itertools import count
from typing import Any, TypeVar

Result = TypeVar("Result")


def in_lockstep(
    episodes: Sequence[Generator[None, None, Result]], before_slot: Callable[[int], Any] = lambda slot: None
) -> list[Result]:
    """Each episode yields before each of its decisions. All have the same number of those."""
    results: list[Result] = []
    for slot in count():
        for episode in episodes:
            try:
                next(episode)
            except StopIteration as end:
                results.append(end.value)
        if results:
            break
        before_slot(slot)
    return results
