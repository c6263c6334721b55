"""A race keeps the most promising runs of a search."""

from collections.abc import Iterable
from typing import Protocol, TypeVar


class _Valued(Protocol):
    @property
    def value(self) -> float: ...


Runner = TypeVar("Runner", bound=_Valued)


def leaders(runs: Iterable[Runner], count: int | None = None, share: float | None = None) -> list[Runner]:
    """The best `count` runs in order, without any under `share` of the very best. Ties keep their order."""
    best = sorted(runs, key=lambda run: -run.value)[:count]
    return best if share is None else [run for run in best if run.value >= share * best[0].value]
