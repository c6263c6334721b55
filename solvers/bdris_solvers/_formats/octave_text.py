"""GNU Octave's text format."""

import math
import re

import numpy as np

from .._numerics import Array
from .octave_types import NUMERIC
from .variable import EMPTY, TEXT, Budget, Cell, Node, Variable, diagonal, number_range, numeric, struct_array

_START = re.compile(rb"^# name: (.*)\n# type: (?:global )?(.*)\n", re.MULTILINE)
_KEYWORD = re.compile(rb"# (ndims|rows|columns|nnz|length|elements): (\d+) *\n")
_DIMENSIONS = re.compile(rb"([ \d]*)\n")
_MEMBER_COUNT = re.compile(rb"^# length: (\d+)", re.MULTILINE)


def tree(data: bytes) -> dict[str, Node]:
    if b"\r" in data[: data.find(b"\n")]:
        data = data.replace(b"\r\n", b"\n")
    if not data.endswith(b"\n"):
        raise ValueError("it ends in the middle of a line")
    reader, fields = _Reader(data), {}
    while _START.search(data, reader.position):
        name, fields[name] = reader.record()
    return fields


class _Reader:
    def __init__(self, data: bytes) -> None:
        self.data, self.position, self.budget = data, 0, Budget()

    def record(self) -> tuple[str, Node]:
        start = self._take(_START.search(self.data, self.position))
        with self.budget.node():
            return start[1].decode("latin-1").strip(), self._value(start[2].decode("latin-1").strip())

    def _take(self, match: re.Match[bytes] | None) -> re.Match[bytes]:
        if match is None:
            raise ValueError("a variable ends early")
        self.position = match.end()
        return match

    def _header(self) -> tuple[dict[str, int], tuple[int, ...]]:
        """The keywords, and the shape that they give."""
        header: dict[str, int] = {}
        shape: tuple[int, ...] = (1, 1)
        while "elements" not in header and (match := _KEYWORD.match(self.data, self.position)):
            header[self._take(match)[1].decode()] = int(match[2])
            if match[1] == b"ndims":
                shape = tuple(map(int, self._take(_DIMENSIONS.match(self.data, self.position))[1].split()))
        return header, (header["rows"], header["columns"]) if "rows" in header else shape

    def _body(self) -> bytes:
        start, following = self.position, self.data.find(b"\n# name: ", self.position - 1)
        self.position = len(self.data) if following < 0 else following + 1
        return self.data[start : self.position]

    def _value(self, kind: str) -> Node:
        header, shape = self._header()
        if kind.endswith("string"):  # skipped by its length, for it may itself look like a variable
            self.position += header.get("length", math.prod(shape) * ("ndims" in header))
            for _ in range(header.get("elements", 0)):
                length = int(self._take(_KEYWORD.match(self.data, self.position))[2])
                self.position += length + 1
            return TEXT
        if kind == "cell":
            return Cell(shape, [self.record()[1] for _ in range(math.prod(shape))])
        if kind in ("scalar struct", "struct"):
            fields = dict(self.record() for _ in range(header["length"]))
            return fields if kind == "scalar struct" else struct_array(shape, fields) if all(shape) else EMPTY
        body, is_complex = self._body(), "complex" in kind
        if kind.startswith("sparse"):
            return numeric(
                shape, is_complex, lambda: _sparse(_numbers(body), shape, header["nnz"], is_complex)
            )
        if NUMERIC.fullmatch(kind) or kind in ("bool", "bool matrix"):
            order = "diagonal" if "diagonal" in kind else "columns" if "ndims" in header else "rows"
            return numeric(shape, is_complex, lambda: _dense(body, shape, order, is_complex), "bool" in kind)
        if kind in ("range", "double_range"):
            return number_range(*_numbers(body)[:3].tolist())
        # What a function handle has captured, and an object's fields, follow as if they were variables.
        members = _MEMBER_COUNT.search(body)
        for _ in range(header.get("length", int(members[1]) if members else 0)):
            self.record()
        return Variable(kind=kind)


def _numbers(body: bytes) -> Array:
    return np.array(re.sub(rb"#.*|[(),]", b" ", body).replace(b"NA", b"NaN").split(), float)


def _dense(body: bytes, shape: tuple[int, ...], order: str, is_complex: bool) -> Array:
    values = _numbers(body).view(complex if is_complex else float)
    if order == "diagonal":
        return diagonal(shape, values)
    return values.reshape(shape, order="F" if order == "columns" else "C")


def _sparse(numbers: Array, shape: tuple[int, ...], count: int, is_complex: bool) -> Array:
    """From lines of a row, a column and a value."""
    entries = numbers.reshape(count, 3 + is_complex)
    if not ((entries[:, :2] >= 1) & (entries[:, :2] <= shape)).all():
        raise ValueError("a sparse matrix has entries outside itself")
    matrix = np.zeros(shape, complex if is_complex else float)
    matrix[tuple(entries[:, :2].T.astype(int) - 1)] = entries[:, 2:].copy().view(matrix.dtype)[:, 0]
    return matrix
