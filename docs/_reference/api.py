"""The page of the public names, from their signatures and docstrings."""

import inspect
import re
from functools import cached_property
from textwrap import dedent, fill
from typing import Any

import bdris_agents
import bdris_env
import bdris_solvers

from .markdown import one_line, table

_PACKAGES = (bdris_env, bdris_env.parts, bdris_agents, bdris_solvers)
_SECTION = re.compile(
    r"^(Args|Attributes|Returns|Raises|Example):\n((?:    .*\n?|\n(?=    ))+)", re.MULTILINE
)
_FIRST_COLUMN = {"Args": "argument", "Attributes": "attribute", "Raises": "error"}


def api() -> str:
    overview, sections = [], []
    for package in _PACKAGES:
        names = [name for name in package.__all__ if not inspect.ismodule(getattr(package, name))]
        overview.append(
            (f"`{package.__name__}`", ", ".join(f"[`{name}`](#{name.lower()})" for name in names))
        )
        sections += [f"## {package.__name__}", _markdown(package.__doc__ or "")]
        sections += [_entry(package, name) for name in names]
    opening = (
        "These are all the public names. A program that uses only these keeps working in every later release."
    )
    return "\n\n".join(["# Python API", opening, table(("package", "names"), overview), *sections])


def _entry(package: Any, name: str) -> str:
    thing = getattr(package, name)
    text = inspect.getdoc(thing) or ""
    if thing is bdris_env.Config:
        opening = re.split(r"^\w.*:\n", text, flags=re.MULTILINE)[0]
        return f"### Config\n\n{_markdown(opening)}\n\nIts fields are the [arguments](arguments.md)."
    pieces = [f"### {name}", _call(f"{package.__name__}.{name}", thing), _markdown(text)]
    # `Part` describes the methods of a shipped part, and Stable-Baselines3 those of its kind of environment.
    if inspect.isclass(thing) and package is not bdris_env.parts and name != "SB3VecEnv":
        pieces += _members(thing)
    return "\n\n".join(pieces)


def _members(kind: type) -> list[str]:
    """Those of our own bases count, but not Gymnasium's."""
    bases = [base for base in kind.__mro__ if base.__module__.startswith("bdris")]
    names = dict.fromkeys(name for base in bases for name in vars(base) if not name.startswith("_"))
    properties, methods = [], []
    for name in names:
        member = inspect.getattr_static(kind, name)
        if not member.__doc__:
            continue
        if isinstance(member, property | cached_property):
            properties.append((f"`{name}`", one_line(member.__doc__)))
        elif inspect.isfunction(member):
            text = _markdown(inspect.cleandoc(member.__doc__))
            methods += [f"#### {kind.__name__}.{name}", _call(name, member), text]
    return ([table(("property", "meaning"), properties)] if properties else []) + methods


def _call(name: str, thing: Any) -> str:
    """The signature without its types, which the docstring says in words."""
    parameters = [
        each.replace(annotation=each.empty)
        for each in inspect.signature(thing).parameters.values()
        if each.name != "self" and not each.name.startswith("_")
    ]
    call = fill(
        f"{name}{inspect.Signature(parameters)}", 88, subsequent_indent="    ", break_on_hyphens=False
    )
    return f"```py\n{call}\n```"


def _markdown(docstring: str) -> str:
    """Its paragraphs stay as they are, and its sections become tables and blocks of code."""
    return re.sub(r"\n{3,}", "\n\n", _SECTION.sub(_section, docstring)).strip()


def _section(found: re.Match[str]) -> str:
    heading, body = found[1], dedent(found[2]).strip()
    if heading == "Example":
        return f"```pycon\n{body}\n```\n"
    if heading == "Returns":
        return f"**Result.** {one_line(body)}\n"
    rows = []
    for entry in re.split(r"\n(?=\S)", body):
        names, meaning = entry.split(": ", 1)
        rows.append((", ".join(f"`{name}`" for name in names.split(", ")), one_line(meaning)))
    return table((_FIRST_COLUMN[heading], "meaning"), rows) + "\n"
