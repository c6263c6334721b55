"""HDF5: plain, as MATLAB v7.3 lays it out, and as Octave does. Nothing outside the file is opened."""

from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import h5py
import numpy as np

from .._numerics import Array, check
from .octave_types import NUMERIC
from .variable import (
    EMPTY,
    OBJECT,
    TEXT,
    Budget,
    Cell,
    Node,
    Variable,
    dense,
    number_kind,
    number_range,
    numeric,
    plain_numbers,
    struct_array,
)

_MATLAB_NUMBERS = (
    "double",
    "single",
    "logical",
    *(f"{u}int{bits}" for u in ("", "u") for bits in (8, 16, 32, 64)),
)
_OUTSIDE = Variable(kind="link to another file")
_MOST_SOFT_LINKS = 16


def tree(path: Path, matlab: bool, opened: ExitStack) -> Node:
    return _Walker(matlab).node(opened.enter_context(h5py.File(path, "r"))["/"])


def _member(group: Any, path: str, hops: int = 0) -> Any:
    """What `path` leads to, or a `Variable` that says why not. HDF5 itself would follow it anywhere."""
    item = group.file["/"] if path.startswith("/") else group
    for name in (name for name in path.split("/") if name not in ("", ".")):
        link = item.get(name, getlink=True) if isinstance(item, h5py.Group) else None
        if isinstance(link, h5py.SoftLink) and hops < _MOST_SOFT_LINKS:
            item = _member(item, link.path, hops + 1)
        elif isinstance(link, h5py.HardLink):
            item = item[name]
        else:
            return _OUTSIDE if isinstance(link, h5py.ExternalLink) else Variable(kind="broken link")
        if isinstance(item, Variable):
            break
    elsewhere = isinstance(item, h5py.Dataset) and (item.external or item.is_virtual)
    return _OUTSIDE if elsewhere else item


def _values(item: Any, reverse: bool = False) -> Array:
    if not isinstance(item, h5py.Dataset):
        raise ValueError("a variable lacks one of its parts")
    check.memory("a variable", item.size * item.dtype.itemsize)
    values = plain_numbers(np.asarray(item[()]))
    return values.T if reverse else values


def _array(item: Any, reverse: bool, logical: bool = False) -> Variable:
    """MATLAB and Octave are column-major, so HDF5 shows their axes in `reverse`."""
    if item.shape is None:
        return EMPTY
    if kind := number_kind(item.dtype):
        shape = item.shape[::-1] if reverse else item.shape
        return numeric(
            shape, kind == "complex", partial(_values, item, reverse), logical or item.dtype == bool
        )
    return TEXT if h5py.check_string_dtype(item.dtype) else OBJECT


def _sparse(group: Any, shape: tuple[int, int], rows: str, starts: str) -> Variable:
    data = _member(group, "data") if "data" in group else None

    def read() -> Array:
        if data is None:
            return np.zeros(shape)
        return dense(
            shape, _values(data), *(_values(_member(group, name)).ravel() for name in (rows, starts))
        )

    return numeric(shape, data is not None and number_kind(data.dtype) == "complex", read)


def _text(value: Any) -> str:
    return value.decode("latin-1") if isinstance(value, bytes) else str(value)


class _Walker:
    def __init__(self, matlab: bool) -> None:
        self.matlab, self.budget = matlab, Budget()
        self.ancestors: list[Any] = []

    def node(self, item: Any) -> Node:
        if isinstance(item, Variable):
            return item
        if item.id in self.ancestors:
            return Variable(kind="link to its own group")
        with self.budget.node():
            self.ancestors.append(item.id)
            if "OCTAVE_NEW_FORMAT" in item.attrs:
                node = self._of_octave(item)
            elif "MATLAB_class" in item.attrs:
                node = self._of_matlab(item, _text(item.attrs["MATLAB_class"]))
            elif isinstance(item, h5py.Group):
                node = self._fields(item)
            else:
                node = self._plain(item, self.matlab) if isinstance(item, h5py.Dataset) else OBJECT
            self.ancestors.pop()
        return node

    def _fields(self, group: Any) -> dict[str, Node]:
        return {name: self.node(_member(group, name)) for name in group if not name.startswith("#")}

    def _plain(self, item: Any, reverse: bool) -> Node:
        if item.external or item.is_virtual:
            return _OUTSIDE
        if h5py.check_ref_dtype(item.dtype) is not h5py.Reference or item.shape is None:
            return _array(item, reverse)
        file = item.file
        members = [self.node(file[reference] if reference else EMPTY) for reference in _values(item).flat]
        return Cell(item.shape[::-1], members)

    def _of_matlab(self, item: Any, kind: str) -> Node:
        if kind == "char":
            return TEXT
        if "MATLAB_empty" in item.attrs:
            return EMPTY
        if kind not in (*_MATLAB_NUMBERS, "cell", "struct"):
            return Variable(kind=f"{kind} object".replace("_", " "))
        if isinstance(item, h5py.Dataset):
            logical = kind == "logical" and item.size == 1
            return _array(item, True, logical) if logical else self._plain(item, True)
        if "MATLAB_sparse" in item.attrs:
            return _sparse(item, (int(item.attrs["MATLAB_sparse"]), _member(item, "jc").size - 1), "ir", "jc")
        fields = self._fields(item)
        # A struct array's fields are lists of references that have no class of their own.
        lists = [name for name, node in fields.items() if isinstance(node, Cell)]
        if lists and not any("MATLAB_class" in _member(item, name).attrs for name in lists):
            return struct_array(getattr(fields[lists[0]], "shape", ()), fields)
        return fields

    def _of_octave(self, group: Any) -> Node:
        kind, value = _text(_values(_member(group, "type")).item()), _member(group, "value")
        if kind.endswith("string"):
            return TEXT
        if "OCTAVE_EMPTY_MATRIX" in group.attrs:
            return EMPTY
        if isinstance(value, Variable):
            return value
        if NUMERIC.fullmatch(kind) or kind in ("bool", "bool matrix"):
            array = _array(value, True, kind.startswith("bool"))
            if array.read is None or array.shape:
                return array
            return numeric((1, 1), array.kind == "complex", lambda: _values(value).reshape(1, 1))
        if kind.startswith("sparse"):
            rows, columns = (int(_values(_member(value, name))) for name in ("nr", "nc"))
            return _sparse(value, (rows, columns), "ridx", "cidx")
        if kind in ("range", "double_range"):
            return number_range(*_values(value).item()[:3])
        if kind == "cell":
            names = sorted((name for name in value if name != "dims"), key=lambda name: int(name[1:]))
            shape = tuple(_values(_member(value, "dims"))[::-1].tolist())
            return Cell(shape, [self.node(_member(value, name)) for name in names])
        if kind == "scalar struct":
            return self._fields(value)
        if kind == "struct":
            fields = self._fields(value)
            shapes = [node.shape for node in fields.values() if isinstance(node, Cell)]
            return struct_array(shapes[0], fields) if shapes else EMPTY
        return Variable(kind=kind)
