"""Policies and curves on the command line: NAME=A,B,C names a row, and lists its training seeds."""

import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._scoring import Row


def _exists(text: str) -> bool:
    """Whether it is a path as it stands, or a model's file with that of its statistics."""
    stem, plus, statistics = text.rpartition(".zip+")
    paths = [f"{stem}.zip", *([] if statistics == "none" else [statistics])] if plus else [text]
    # Unlike Path.exists, this does not fail on a text that is too long for a file's name.
    return all(os.path.exists(Path(path).expanduser()) for path in paths)  # noqa: PTH110


def name_and_members(text: str) -> tuple[str | None, str | list[str]]:
    """A path that exists keeps its commas and its equals signs."""
    name = None
    if "=" in text and not all(map(_exists, text.split(","))) and not _exists(text):
        name, _, text = text.partition("=")
    members = [text] if _exists(text) else text.split(",")
    if name == "" or not all(members):
        raise ValueError(
            f"expected NAME=A,B,C, in which the name and the further seeds may be left out: {text!r}"
        )
    return name, members if len(members) > 1 else text


def listed_policies(texts: Sequence[str] | None) -> list[Any] | None:
    pairs = [name_and_members(text) for text in texts or ()]
    return [members if name is None else Row(name, members) for name, members in pairs] or None


def named_curves(texts: Sequence[str]) -> dict[str, str | list[str]]:
    named: dict[str, str | list[str]] = {}
    for text in texts:
        name, members = name_and_members(text)
        if (name or text) in named:
            raise ValueError(f"two curves have the name {name or text}")
        named[name or text] = members
    return named
