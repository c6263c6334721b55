"""MATLAB v5, v6 and v7 files.

`scipy.io.loadmat` cannot tell the sizes inside a struct before it allocates them, and some damaged
files crash it, so the few element types that hold channels are read here.
"""

import math
import struct
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import BinaryIO

import numpy as np

from .. import _checks as check
from .._runtime import Array
from .variable import Variable, numeric

_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_STRUCT, _OPAQUE, _NUMERIC = 2, 17, range(6, 16)
_OTHER_CLASSES = {1: "cell array", 2: "struct array", 4: "text", 5: "sparse matrix"}
_COMPLEX_FLAG = 0x800
_CHUNK = 1 << 20


class _Stream:
    """The bytes of one top-level element, inflated as they are asked for."""

    def __init__(self, file: BinaryIO, offset: int, order: str) -> None:
        self.file, self.order, self.position = file, order, 0
        file.seek(offset)
        kind, self.stored = struct.unpack(order + "II", file.read(8))
        self.inflater = zlib.decompressobj() if kind == _COMPRESSED else None
        if self.inflater is None:
            file.seek(offset)

    def read(self, count: int) -> bytearray:
        data = bytearray()
        while len(data) < count:
            piece = self._next(min(count - len(data), _CHUNK))
            if not piece:
                raise ValueError("a variable ends early")
            data += piece
        self.position += count
        return data

    def _next(self, most: int) -> bytes:
        if self.inflater is None:
            return self.file.read(most)
        while not self.inflater.eof:
            packed = self.inflater.unconsumed_tail or self.file.read(1 << 16)
            if (piece := self.inflater.decompress(packed, most)) or not packed:
                return piece
        return b""

    def skip_to(self, position: int) -> None:
        if position < self.position:
            raise ValueError("a variable is longer than it declares")
        while self.position < position:
            self.read(min(position - self.position, _CHUNK))

    def verify_checksum(self) -> None:
        while self.inflater is not None and not self.inflater.eof:
            if not self._next(_CHUNK) and not self.inflater.eof:
                raise ValueError("a variable ends early")

    def element(self, most: int) -> tuple[int, bytearray]:
        self.read(-self.position % 8)
        tag = self.read(8)
        kind, size = struct.unpack(self.order + "II", tag)
        if kind >> 16:  # the short form, with the data inside the tag
            return kind & 0xFFFF, tag[4 : 4 + (kind >> 16)]
        if size > most:
            raise ValueError("a variable is longer than it declares")
        return kind, self.read(size)

    def numbers(self, most: int) -> Array:
        kind, data = self.element(8 * most)
        if kind not in _STORED_TYPES:
            raise ValueError(f"unknown number type {kind}")
        return np.frombuffer(data, self.order + _STORED_TYPES[kind])


def _walk(stream: _Stream, field: str | None = None) -> Iterator[tuple[str, tuple[int, ...], str]]:
    """Yield the name, shape and kind of each leaf, with the stream standing at its data."""
    stream.read(-stream.position % 8)
    kind, size = struct.unpack(stream.order + "II", stream.read(8))
    end = stream.position + size
    if kind != _MATRIX:
        raise ValueError(f"unknown element type {kind}")
    if size == 0:
        return
    flags = int(stream.numbers(2)[0])
    if flags & 0xFF != _OPAQUE:
        shape = tuple(map(int, stream.numbers(64)))
        own_name = stream.element(4096)[1].decode("latin-1")
        name = field or own_name
        if flags & 0xFF == _STRUCT and math.prod(shape) == 1:
            check.memory(f"the struct {name}", size)
            width = int(stream.numbers(1)[0])
            names = stream.element(_CHUNK)[1].decode("latin-1")
            for start in range(0, len(names), max(width, 1)):
                yield from _walk(stream, name + "." + names[start : start + width].split("\0")[0])
        elif flags & 0xFF in _NUMERIC:
            yield name, shape, "complex" if flags & _COMPLEX_FLAG else "real"
        else:
            yield name, shape, _OTHER_CLASSES.get(flags & 0xFF, "object")
    if field is not None:
        stream.skip_to(end)


def _read(path: Path, offset: int, order: str, wanted: str) -> Array:
    with path.open("rb") as file:
        stream = _Stream(file, offset, order)
        shape, kind = next((shape, kind) for name, shape, kind in _walk(stream) if name == wanted)
        values = stream.numbers(math.prod(shape)).reshape(shape, order="F")
        if kind == "complex":
            values = values.astype(complex)
            values.imag = stream.numbers(math.prod(shape)).reshape(shape, order="F")
        stream.verify_checksum()
        return values


def variables(path: Path) -> Iterator[Variable]:
    with path.open("rb") as file:
        order = "<" if file.read(128)[126:] == b"IM" else ">"
        offset, end = 128, path.stat().st_size
        while offset < end:
            stream = _Stream(file, offset, order)
            if offset + 8 + stream.stored > end:
                raise ValueError("it ends in the middle of a variable")
            for name, shape, kind in _walk(stream):
                if kind in ("real", "complex"):
                    yield numeric(name, shape, kind == "complex", partial(_read, path, offset, order, name))
                else:
                    yield Variable(name, kind=kind)
            offset += 8 + stream.stored
