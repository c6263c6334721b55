"""A variable that a file declares, known by name and shape before any of its data is read."""

from collections.abc import Callable
from dataclasses import dataclass

from .._runtime import Array


@dataclass(frozen=True)
class Variable:
    """`name` is dotted inside a struct. What is not a numeric array has no `read`, and `kind` names it."""

    name: str
    shape: tuple[int, ...] = ()
    kind: str = "real"
    read: Callable[[], Array] | None = None

    def __str__(self) -> str:
        size = "×".join(map(str, self.shape)) or "scalar"
        return f"{self.name} ({size if self.read else self.kind})"


def numeric(name: str, shape: tuple[int, ...], is_complex: bool, read: Callable[[], Array]) -> Variable:
    if min(shape, default=0) < 0:
        raise ValueError(f"{name} declares a negative size")
    return Variable(name, tuple(map(int, shape)), "complex" if is_complex else "real", read)
