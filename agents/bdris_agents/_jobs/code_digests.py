"""Digests of the user's code, which change with an edit but not with a comment."""

import ast
import contextlib
import hashlib
import inspect
import re
import textwrap
from collections.abc import Iterator
from functools import partial
from itertools import takewhile
from types import CodeType
from typing import Any

import numpy as np

from bdris_env import Config
from bdris_env._arguments import importable_name, is_shipped, load_plugin


def _assignments(module: Any) -> dict[str, list[str]]:
    """The module's top-level assignments to each name, or to its items."""
    found: dict[str, list[str]] = {}
    with contextlib.suppress(OSError, TypeError, SyntaxError):
        for statement in ast.parse(inspect.getsource(module)).body:
            targets = getattr(statement, "targets", [getattr(statement, "target", None)])
            for node in (node for target in filter(None, targets) for node in ast.walk(target)):
                if isinstance(node, ast.Name) and not isinstance(statement, ast.For):
                    found.setdefault(node.id, []).append(ast.unparse(statement))
    return found


def _sources(code: Any, seen: set[int]) -> Iterator[str]:
    """A function's or class's source without comments, then the helpers and constants that it names."""
    if id(code) in seen:
        return
    seen.add(id(code))
    if isinstance(code, partial):
        yield from _sources(code.func, seen)
    if getattr(code, "__name__", "") == "<lambda>":
        return  # its source would be the whole statement around it
    try:
        tree = ast.parse(textwrap.dedent(inspect.getsource(code)))
    except (OSError, TypeError, SyntaxError):
        return  # the probe must do, for what has no source of its own
    yield ast.unparse(tree)
    module = inspect.getmodule(code)
    names, statements = vars(module or object), _assignments(module)
    for name in sorted({node.id for node in ast.walk(tree) if isinstance(node, ast.Name)} & names.keys()):
        value = names[name]
        if isinstance(value, int | float | str):
            yield f"{name} = {value!r}"
        elif getattr(value, "__module__", None) == code.__module__:
            yield from _sources(value, seen)
        # A table is known by its source, since its content may be the plug-in's own running state.
        yield from statements.get(name, ())


def source_digest(code: Any) -> str:
    return hashlib.sha256("\n".join(_sources(code, set())).encode()).hexdigest()


def _compiled_form(code: Any, seen: set[int]) -> Iterator[str]:
    """What `_sources` gives, from bytecode. A notebook's class has no source, and none on a worker.

    Lists and dictionaries may be running state, so they are left to the probe.
    """
    if inspect.isfunction(code) or isinstance(code, type):
        if id(code) in seen:
            return
        seen.add(id(code))
    if isinstance(code, type):
        for name, member in sorted(vars(code).items()):
            if name in ("__init__", "__call__") or not name.startswith("__"):
                yield name
                yield from _compiled_form(getattr(member, "fget", getattr(member, "__func__", member)), seen)
    elif inspect.isfunction(code):
        yield from _compiled_form(code.__code__, seen)
        named = [
            code.__globals__[name] for name in sorted(_names_in(code.__code__) & code.__globals__.keys())
        ]
        enclosed = [cell.cell_contents for cell in code.__closure__ or ()]
        for value in (*named, *enclosed, *(code.__defaults__ or ())):
            is_code = inspect.isfunction(value) or isinstance(value, type)
            if not is_code or value.__module__ == code.__module__:
                yield from _compiled_form(value, seen)
    elif isinstance(code, CodeType):
        yield code.co_code.hex() + repr(code.co_names)
        for constant in code.co_consts:
            yield from _compiled_form(constant, seen)
    elif isinstance(code, np.ndarray):
        yield hashlib.sha256(code.tobytes()).hexdigest()
    elif isinstance(code, int | float | complex | str | tuple | None):
        yield re.sub(r" at 0x\w+", "", repr(code))


def _names_in(code: CodeType) -> set[str]:
    inner = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_names_in, inner))


def _part_digest(kind: type) -> str:
    """Of the class, and of the user's own classes that it builds on."""
    texts: list[str] = []
    for base in takewhile(lambda base: not is_shipped(base), kind.__mro__):
        texts += (_sources if importable_name(base) else _compiled_form)(base, set())
    return hashlib.sha256("\n".join(texts).encode()).hexdigest()


def plugin_digests(config: Config) -> dict[str, str]:
    kinds = [part.kind for part in config.parts]
    return {
        argument: _part_digest(code) if code in kinds else source_digest(load_plugin(argument, code))
        for argument, code in config.plugins.items()
    }
