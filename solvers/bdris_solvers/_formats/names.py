"""From a file's tree to a flat list of named variables, with cells stacked and parts joined."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from .._numerics import Array
from .variable import EMPTY, Cell, Node, Variable, from_parts, part_names

# A cell with more members than this holds draws or users, not links.
_MOST_LINKS = 4
_REAL_PART = re.compile(
    r"(?P<stem>.+?)_?(?P<last>real|(?<=_)re?|Re|(?<=[A-Z])re)|(?P<first>real|re)_(?P<rest>.+)", re.ASCII
)
_IMAGINARY = {"real": "imag", "re": "im", "r": "i"}


def named_variables(fields: Mapping[str, Node]) -> list[Variable]:
    return [replace(variable, name=variable.name[1:]) for variable in _of_struct(fields) if variable.name]


def _flatten(node: Node) -> list[Variable]:
    """Each name is what follows the node's own, so the node itself has none."""
    if isinstance(node, Variable):
        return [node]
    return list(_of_cell(node) if isinstance(node, Cell) else _of_struct(node))


def _of_struct(fields: Mapping[str, Node]) -> Iterator[Variable]:
    inside = {name: _flatten(node) for name, node in fields.items()}
    own = {name: variables[0] for name, variables in inside.items()}
    parts = next(filter(None, (part_names([a, b]) for a in list(own)[:8] for b in list(own)[:8])), None)
    whole = parts and _joined(own[parts[0]], own[parts[1]])
    yield whole or Variable(kind="struct")
    pieces = set(parts) if parts and whole else set()
    for name, pair in _sibling_parts(list(own)).items():
        joined = _joined(*(own[part] for part in pair)) if pair[1] in own else None
        # H_r and H_i that are no two parts are the reflected and the incident link.
        if name not in own and (joined or (pair[1] in own and not pair[0].lower().endswith("_r"))):
            yield replace(joined or Variable(kind="real and imaginary parts that differ"), name=f".{name}")
            pieces |= set(pair)
    for name, variables in inside.items():
        for variable in variables:
            yield replace(variable, name=f".{name}{variable.name}", piece=variable.piece or name in pieces)


def _sibling_parts(names: Sequence[str]) -> dict[str, tuple[str, str]]:
    """The names that stand for real parts, as H_re or real_H do, with those of their imaginary parts."""
    folded, found = {name.lower(): name for name in names}, {}
    for name in names:
        if match := _REAL_PART.fullmatch(name) or _REAL_PART.fullmatch(name.lower()):
            word, stem = ("last", "stem") if match["last"] else ("first", "rest")
            start, end = match.span(word)
            other = (name[:start] + _IMAGINARY[match[word].lower()] + name[end:]).lower()
            found[name[slice(*match.span(stem))]] = name, folded.get(other, "")
    return found


def _joined(real: Variable, imaginary: Variable) -> Variable | None:
    first, second = real.read, imaginary.read
    if not (first and second and real.kind == imaginary.kind == "real" and real.shape == imaginary.shape):
        return None
    return replace(real, kind="complex", read=lambda: from_parts(first(), second()))


def _of_cell(cell: Cell) -> Iterator[Variable]:
    if not cell.members:
        yield EMPTY
        return
    members, left, right = [_flatten(member) for member in cell.members], cell.brackets[0], cell.brackets[1]
    counts = tuple(size for size in cell.shape if size != 1)
    stacks = _stacks(members, counts)
    if "" not in stacks:
        first = members[0][0]
        odd = next(
            (i for i, (own, *_) in enumerate(members, 1) if not own.read or own.shape != first.shape), 1
        )
        yield Variable(
            kind=f"cell array of unlike members, from number {odd}" if left == "{" else "struct array"
        )
    yield from stacks.values()
    if len(counts) == 2 == len(cell.shape):  # a table of draws against links, either way round
        rows, columns = counts
        lines = {
            f":,{j + 1}": members[j * rows : (j + 1) * rows]
            for j in range(columns * (columns <= _MOST_LINKS))
        }
        lines |= {f"{i + 1},:": members[i::rows] for i in range(rows * (rows <= _MOST_LINKS))}
        for index, line in lines.items():
            for name, stack in _stacks(line, (len(line),)).items():
                yield replace(stack, name=f"{left}{index}{right}{name}", piece=name in stacks)
    # Where the members differ in shape, each is something of its own.
    for place, variables in enumerate(members, 1):
        for variable in variables:
            many = len(members) > _MOST_LINKS or (variable.name != "" and variable.name in stacks)
            yield replace(variable, name=f"{left}{place}{right}{variable.name}", piece=variable.piece or many)


def _stacks(members: Sequence[list[Variable]], counts: tuple[int, ...]) -> dict[str, Variable]:
    """One variable for each name that all members have, unreadable unless they agree in shape."""
    by_name = [{variable.name: variable for variable in variables} for variables in members]
    stacks = {}
    for name, first in by_name[0].items():
        alike = [variables.get(name) for variables in by_name]
        if all(other and other.read and other.shape == first.shape for other in alike):
            kind = "complex" if any(other and other.kind == "complex" for other in alike) else "real"
            read = partial(_read_stack, [other.read for other in alike if other], first.shape, counts)
            stacked = first.stacked + len(counts)
            stacks[name] = replace(first, shape=first.shape + counts, kind=kind, read=read, stacked=stacked)
        elif name.startswith("."):
            empty = all(other and other.kind == EMPTY.kind for other in alike)
            kind = EMPTY.kind if empty else "field whose values are not alike arrays"
            stacks[name] = Variable(name, kind=kind, stacked=len(counts), piece=first.piece)
    return stacks


def _read_stack(reads: Sequence[object], shape: tuple[int, ...], counts: tuple[int, ...]) -> Array:
    if len(reads) != math.prod(counts):
        raise ValueError("a cell array has fewer members than it declares")
    return np.stack([read() for read in reads if callable(read)], axis=-1).reshape(shape + counts, order="F")
