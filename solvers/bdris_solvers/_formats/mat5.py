"""MATLAB v5, v6 and v7 files.

`scipy.io.loadmat` cannot tell the sizes inside a struct before it allocates them, and some damaged
files crash it, so the few element types that hold channels are read here.
"""

import io
import math
import struct
import zlib
from collections.abc import Callable
from functools import cache, partial
from typing import BinaryIO

import numpy as np

from .._numerics import Array, check
from .variable import EMPTY, OBJECT, TEXT, Budget, Cell, Node, Variable, dense, from_parts, numeric

_STORED_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL, _STRUCT, _TEXT, _SPARSE, _NUMERIC, _FUNCTION, _OPAQUE = 1, 2, 4, 5, range(6, 16), 16, 17
_LOGICAL_FLAG, _COMPLEX_FLAG = 0x200, 0x800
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

    def tag(self) -> tuple[int, int]:
        self.read(-self.position % 8)
        return struct.unpack(self.order + "II", self.read(8))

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


def tree(file: BinaryIO) -> dict[str, Node]:
    file.seek(126)
    order, fields, budget = "<" if file.read(2) == b"IM" else ">", {}, Budget()
    offset, end = 128, file.seek(0, io.SEEK_END)
    while offset < end:
        stream = _Stream(file, offset, order)
        if offset + 8 + stream.stored > end:
            raise ValueError("it ends in the middle of a variable")
        name, node = _Walker(stream, cache(partial(_unpacked, file, offset, order)), budget).matrix(
            nested=False
        )
        if name:  # the one without a name holds what objects and function handles keep
            fields[name] = node
        offset += 8 + stream.stored
    return fields


def _unpacked(file: BinaryIO, offset: int, order: str) -> _Stream:
    """A whole variable in memory, so that each of a cell's many members is a jump away."""
    stream = _Stream(file, offset, order)
    kind, size = stream.tag()
    check.memory("a variable", size)
    data = struct.pack(order + "II", kind, size) + stream.read(size)
    stream.verify_checksum()
    return _Stream(io.BytesIO(data), 0, order)


class _Walker:
    """Passes over one top-level variable, and notes where the numbers of each array lie."""

    def __init__(self, stream: _Stream, unpacked: Callable[[], _Stream], budget: Budget) -> None:
        self.stream, self.unpacked, self.budget = stream, unpacked, budget

    def matrix(self, nested: bool = True) -> tuple[str, Node]:
        stream = self.stream
        kind, size = stream.tag()
        end = stream.position + size
        if kind != _MATRIX:
            raise ValueError(f"unknown element type {kind}")
        with self.budget.node():
            if size == 0:
                return "", EMPTY
            flags = int(stream.numbers(2)[0])
            shape = () if flags & 0xFF == _OPAQUE else tuple(map(int, stream.numbers(64)))
            name = stream.element(4096)[1].decode("latin-1")
            if flags & 0xFF in (_CELL, _STRUCT):
                check.memory(f"the variable {name}", size)
            node = self._content(flags, shape)
        if nested:
            stream.skip_to(end)
        return name, node

    def _content(self, flags: int, shape: tuple[int, ...]) -> Node:
        kind, count = flags & 0xFF, math.prod(shape)
        if kind == _CELL:
            return Cell(shape, [self.matrix()[1] for _ in range(count)])
        if kind == _STRUCT:
            width = int(self.stream.numbers(1)[0])
            text = self.stream.element(_CHUNK)[1].decode("latin-1")
            names = [
                text[start : start + width].split("\0")[0] for start in range(0, len(text), max(width, 1))
            ]
            members = [{name: self.matrix()[1] for name in names} for _ in range(count if names else 1)]
            return members[0] if len(members) == 1 else Cell(shape, members, "()")
        if kind in _NUMERIC or kind == _SPARSE:
            is_complex = bool(flags & _COMPLEX_FLAG)
            read = partial(self._read, self.stream.position, shape, is_complex, kind == _SPARSE)
            return numeric(shape, is_complex, read, logical=bool(flags & _LOGICAL_FLAG))
        return TEXT if kind == _TEXT else Variable(kind="function handle") if kind == _FUNCTION else OBJECT

    def _read(self, position: int, shape: tuple[int, ...], is_complex: bool, sparse: bool) -> Array:
        stream, most = self.unpacked(), math.prod(shape) + 1
        stream.position = stream.file.seek(position)
        indices = [stream.numbers(most) for _ in range(2 * sparse)]
        values = stream.numbers(most)
        if is_complex:
            values = from_parts(values, stream.numbers(most).reshape(values.shape))
        return dense(shape, values, *indices) if sparse else values.reshape(shape, order="F")
