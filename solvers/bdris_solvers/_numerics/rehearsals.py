"""Small jobs that call the kernels of the work that is coming, so that a second core can compile those."""

from collections.abc import Callable

Rehearsal = Callable[[], object]

_known_names: set[str] = set()
_waiting: list[Rehearsal] = []


def expect_work(name: str, rehearsal: Rehearsal) -> None:
    """Only the first `rehearsal` of each `name` counts, and it runs only if a kernel must be compiled.

    It then runs in another process, so it must be picklable, and must call none of the user's code.
    """
    if name not in _known_names:
        _known_names.add(name)
        _waiting.append(rehearsal)


def take_rehearsals() -> list[Rehearsal]:
    """Those that nobody has taken yet, in the order of their work."""
    taken = _waiting.copy()
    _waiting.clear()
    return taken
