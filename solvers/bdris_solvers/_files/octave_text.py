"""GNU Octave's own text and binary formats."""

import math
import re
from collections.abc import Iterator
from functools import partial

import numpy as np

from .._runtime import Array
from .variable import Variable, numeric

_NUMERIC = re.compile(r"(?:global )?(?:float |(u?int\d+) )?(complex )?(matrix|scalar)")
_STORED_TYPES = ["u1", "u2", "u4", "i1", "i2", "i4", "f4", "f8", "u8", "i8"]


def text_variables(text: str) -> Iterator[Variable]:
    records = iter(re.split(r"^# name: ", text.replace("\r\n", "\n"), flags=re.MULTILINE)[1:])
    if not text.endswith("\n"):
        raise ValueError("it ends in the middle of a line")
    for record in records:
        yield from _text_record(record, records, "")


def _text_record(record: str, following: Iterator[str], prefix: str) -> Iterator[Variable]:
    name, _, rest = record.partition("\n")
    name = prefix + name.strip()
    header = dict(re.findall(r"^# (\w+): (.*)$", rest, flags=re.MULTILINE))
    body = re.sub(r"^#.*\n", "", rest, flags=re.MULTILINE)
    kind, order = header["type"].strip(), "C"
    shape: tuple[int, ...] = (int(header["rows"]), int(header["columns"])) if "rows" in header else (1, 1)
    if "ndims" in header:
        sizes, _, body = body.partition("\n")
        shape, order = tuple(map(int, sizes.split())), "F"
    if match := _NUMERIC.fullmatch(kind):
        yield numeric(name, shape, bool(match[2]), partial(_text_values, body, shape, order, bool(match[2])))
    elif kind == "scalar struct":
        for _ in range(int(header["length"])):
            yield from _text_record(next(following), following, name + ".")
    else:
        members = math.prod(shape) if kind == "cell" else int(header["length"]) if kind == "struct" else 0
        for _ in range(members):
            list(_text_record(next(following), following, ""))
        yield Variable(name, kind=kind)


def _text_values(body: str, shape: tuple[int, ...], order: str, is_complex: bool) -> Array:
    values = np.array(re.sub(r"[(),]", " ", body).replace("NA", "NaN").split(), float)
    values = values.view(complex) if is_complex else values
    return values.reshape(shape) if order == "C" else values.reshape(shape, order="F")


class _Binary:
    def __init__(self, data: bytes) -> None:
        self.data, self.position = data, 11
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

    def record(self, prefix: str) -> Iterator[Variable]:
        name = prefix + self.text()
        self.text()  # the documentation string
        self.take("u1", 2)  # the global flag, and the marker that a type name follows
        kind = self.text()
        if match := _NUMERIC.fullmatch(kind):
            shape = self.shape() if match[3] == "matrix" else (1, 1)
            code = np.dtype(match[1]).str[1:] if match[1] else _STORED_TYPES[self.integer("u1")]
            values = self.take(code, math.prod(shape) * (2 if match[2] else 1))
            yield numeric(name, shape, bool(match[2]), partial(_binary_values, values, shape, bool(match[2])))
        elif kind == "scalar struct":
            for _ in range(self.integer()):
                yield from self.record(name + ".")
        else:
            self._skip(name, kind)
            yield Variable(name, kind=kind)

    def _skip(self, name: str, kind: str) -> None:
        if kind in ("string", "sq_string", "null_string", "null_sq_string", "null_matrix", "bool matrix"):
            self.take("u1", math.prod(self.shape()) + (kind == "null_matrix"))
        elif kind in ("bool", "range", "double_range"):
            self.take("u1", 1 if kind == "bool" else 25)
        elif kind in ("cell", "struct"):
            cells = math.prod(self.shape())
            for _ in range(cells if kind == "cell" else self.integer()):
                list(self.record(""))
        else:
            raise ValueError(f"{name} has the Octave type {kind!r}; save only the channels, or use save -v7")


def _binary_values(values: Array, shape: tuple[int, ...], is_complex: bool) -> Array:
    return values.astype(float).view(complex if is_complex else float).reshape(shape, order="F")


def binary_variables(data: bytes) -> Iterator[Variable]:
    reader = _Binary(data)
    while reader.position < len(data):
        yield from reader.record("")
