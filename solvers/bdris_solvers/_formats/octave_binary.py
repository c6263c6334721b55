"""GNU Octave's binary format."""

import math
import re
from functools import partial

import numpy as np

from .._numerics import Array
from .octave_types import NUMERIC
from .variable import (
    EMPTY,
    TEXT,
    Budget,
    Cell,
    Node,
    Variable,
    dense,
    diagonal,
    number_range,
    numeric,
    struct_array,
)

_STORED_TYPES = ["u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8", "u8", "i8"]


def tree(data: bytes) -> dict[str, Node]:
    reader, fields = _Reader(data), {}
    while reader.position < len(data):
        name, fields[name] = reader.record()
    return fields


def _numbers(stored: Array, is_complex: bool) -> Array:
    return stored.astype(float).view(complex if is_complex else float)


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.position, self.budget = data, 11, Budget()
        self.order = "<" if data[9:10] == b"L" else ">"

    def take(self, code: str, count: int = 1) -> Array:
        if count < 0 or self.position + count * np.dtype(code).itemsize > len(self.data):
            raise ValueError("it ends in the middle of a variable")
        values = np.frombuffer(self.data, self.order + code, count, self.position)
        self.position += values.nbytes
        return values

    def integer(self, code: str = "i4") -> int:
        return int(self.take(code)[0])

    def text(self) -> str:
        return self.take("u1", self.integer()).tobytes().decode("latin-1")

    def shape(self) -> tuple[int, ...]:
        return tuple(self.take("i4", -self.integer()).tolist())

    def typed(self, count: int) -> Array:
        """Numbers that follow the code of their type."""
        return self.take(_STORED_TYPES[self.integer("u1")], count)

    def record(self) -> tuple[str, Node]:
        name = self.text()
        self.text()  # the documentation string
        self.take("u1", 2)  # the global flag, and the marker that a type name follows
        with self.budget.node():
            return name, self._value(name, self.text())

    def _value(self, name: str, kind: str) -> Node:
        if match := NUMERIC.fullmatch(kind):
            return self._numeric(match)
        if kind.startswith("sparse"):
            return self._sparse(kind)
        if kind.endswith("string"):
            self.take("u1", math.prod(self.shape()))
            return TEXT
        if kind in ("bool", "bool matrix"):
            shape = (1, 1) if kind == "bool" else self.shape()
            flags = self.take("u1", math.prod(shape))
            return numeric(shape, False, partial(flags.reshape, shape, order="F"), logical=True)
        if kind in ("range", "double_range"):
            return number_range(*self.typed(3).tolist())
        if kind == "cell":
            shape = self.shape()
            return Cell(shape, [self.record()[1] for _ in range(math.prod(shape))])
        if kind == "scalar struct":
            return self._fields(self.integer())
        if kind == "struct":
            shape, fields = self.shape(), self._fields(self.integer())
            return struct_array(shape, fields) if all(shape) else EMPTY
        self._skip(name, kind)
        return Variable(kind=kind)

    def _fields(self, count: int) -> dict[str, Node]:
        return dict(self.record() for _ in range(count))

    def _numeric(self, match: re.Match[str]) -> Variable:
        is_complex, is_diagonal = bool(match["complex"]), match["form"] == "diagonal matrix"
        shape = (
            (1, 1)
            if match["form"] == "scalar"
            else self.take("i4", 2).tolist()
            if is_diagonal
            else self.shape()
        )
        count = (min(shape) if is_diagonal else math.prod(shape)) * (1 + is_complex)
        stored = (
            self.take(np.dtype(match["integer"]).str[1:], count) if match["integer"] else self.typed(count)
        )

        def read() -> Array:
            values = _numbers(stored, is_complex)
            return diagonal(shape, values) if is_diagonal else values.reshape(shape, order="F")

        return numeric(shape, is_complex, read)

    def _sparse(self, kind: str) -> Variable:
        _, rows, columns, count = self.take("i4", 4).tolist()
        starts, indices, is_complex = self.take("i4", columns + 1), self.take("i4", count), "complex" in kind
        stored = self.take("u1", count) if "bool" in kind else self.typed(count * (1 + is_complex))
        shape = rows, columns
        return numeric(shape, is_complex, lambda: dense(shape, _numbers(stored, is_complex), indices, starts))

    def _skip(self, name: str, kind: str) -> None:
        if kind == "permutation matrix":
            self.take("u1", 8 * self.integer() + 1)
        elif kind == "class":
            self.text()
            self._fields(self.integer())
        elif kind == "function handle" and not re.search("@<(nested|scoped)", title := self.text()):
            if title.startswith("@<anonymous>"):  # its text follows, then the variables that it has captured
                self.text()
                self._fields(int(title.removeprefix("@<anonymous>") or 0))
        else:
            raise ValueError(f"{name} has the Octave type {kind!r}; save only the channels, or use save -v7")
