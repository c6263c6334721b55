"""What a file declares, known by name and shape before any of its data is read.

A decoder returns a tree of `Variable` leaves, `Cell`s and structs, which are dictionaries.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from scipy.sparse import csc_array

from .._numerics import Array

_MOST_NODES, _DEEPEST = 500_000, 32
_PART_NAMES = (("re", "im"), ("real", "imag"), ("r", "i"))


@dataclass(frozen=True, eq=False)
class Variable:
    """What is not a filled array of numbers has no `read`, and `kind` names it.

    The last `stacked` axes count the members of a cell. A `piece` is one of many members, or the real or
    imaginary part of another variable: it is used only when asked for by its full name.
    """

    name: str = ""
    shape: tuple[int, ...] = ()
    kind: str = "real"
    read: Callable[[], Array] | None = None
    stacked: int = 0
    piece: bool = False

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def __str__(self) -> str:
        size = "×".join(map(str, self.shape)) or "scalar"
        return f"{self.name} ({size if self.read else self.kind})"


class Cell(NamedTuple):
    """Members in MATLAB's order, the first index fastest. A struct array has `brackets` "()"."""

    shape: tuple[int, ...]
    members: list[Any]
    brackets: str = "{}"


Node: TypeAlias = Variable | Cell | dict[str, Any]
EMPTY, TEXT, OBJECT = (Variable(kind=kind) for kind in ("empty", "text", "object"))


class Budget:
    """Links and repeated references can make a small file declare a tree without end."""

    def __init__(self) -> None:
        self.nodes = self.depth = 0

    @contextmanager
    def node(self) -> Iterator[None]:
        self.nodes, self.depth = self.nodes + 1, self.depth + 1
        if self.nodes > _MOST_NODES or self.depth > _DEEPEST:
            raise ValueError(
                f"it has over {_MOST_NODES} variables and members, or nests them over {_DEEPEST} deep: "
                "save only the channels"
            )
        yield
        self.depth -= 1


def numeric(
    shape: Sequence[int], is_complex: bool, read: Callable[[], Array], logical: bool = False
) -> Variable:
    if min(shape, default=0) < 0:
        raise ValueError("a variable declares a negative size")
    if logical and math.prod(shape) == 1:  # a switch, as in noise = true
        return Variable(kind="true or false")
    return (
        Variable("", tuple(map(int, shape)), "complex" if is_complex else "real", read)
        if all(shape)
        else EMPTY
    )


def struct_array(shape: tuple[int, ...], fields: dict[str, Any]) -> Node:
    """From each field's values as a `Cell`."""
    if not all(isinstance(cell, Cell) and len(cell.members) == math.prod(shape) for cell in fields.values()):
        raise ValueError("the fields of a struct array differ in size")
    members = [dict(zip(fields, values)) for values in zip(*(cell.members for cell in fields.values()))]
    return members[0] if len(members) == 1 else Cell(shape, members, "()")


def part_names(names: Sequence[str] | None) -> tuple[str, str] | None:
    """The real and the imaginary one, if that is what two fields' `names` say."""
    folded = {name.lower(): name for name in names or ()}
    return next(((folded[re], folded[im]) for re, im in _PART_NAMES if {re, im} == folded.keys()), None)


def from_parts(real: Array, imaginary: Array) -> Array:
    values = np.array(real, complex)
    values.imag = imaginary
    return values


def plain_numbers(array: Array) -> Array:
    """With a compound of two parts made complex."""
    parts = part_names(array.dtype.names)
    return from_parts(array[parts[0]], array[parts[1]]) if parts else array


def number_kind(dtype: np.dtype) -> str | None:
    """`complex` or `real` for a type that holds numbers."""
    if dtype.kind == "c" or (part_names(dtype.names) and all(dtype[i].kind in "iuf" for i in range(2))):
        return "complex"
    return "real" if dtype.kind in "biuf" else None


def dense(shape: tuple[int, ...], values: Array, rows: Array, column_starts: Array) -> Array:
    """From compressed columns."""
    count = int(column_starts[-1])
    rows, column_starts = rows[:count].astype(np.int64), column_starts.astype(np.int64)
    # SciPy would write wherever the indices point.
    if column_starts[0] or (np.diff(column_starts) < 0).any() or not ((rows >= 0) & (rows < shape[0])).all():
        raise ValueError("a sparse matrix has entries outside itself")
    entries = np.ravel(values)[:count].astype(complex if values.dtype.kind == "c" else float)
    return csc_array((entries, rows, column_starts), shape).toarray()


def diagonal(shape: Sequence[int], values: Array) -> Array:
    matrix = np.zeros(shape, values.dtype)
    matrix[np.diag_indices(min(shape))] = values.reshape(min(shape))
    return matrix


def number_range(base: float, limit: float, step: float) -> Variable:
    count = math.floor((limit - base) / step * (1 + 1e-15)) + 1 if step else int(limit)
    return numeric((1, max(count, 0)), False, lambda: base + step * np.arange(count)[None])
