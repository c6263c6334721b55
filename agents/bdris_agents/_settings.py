"""Arguments from the command line and from settings files."""

import json
import tomllib
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from bdris_solvers._files.formats import decode_text

_WORDS = {"none": None, "null": None, "true": True, "false": False}


def parse_assignments(assignments: Sequence[str] | None) -> dict[str, Any]:
    """`key=value` pairs. A value is a number, true, false, none, a list such as 1,2 or [1,2], or text."""
    values = {}
    for assignment in assignments or ():
        key, equals, text = (piece.strip() for piece in assignment.partition("="))
        if not key or not equals:
            raise ValueError(f"expected key=value, not {assignment!r}")
        textual = key.startswith("channel_") and (key == "channel_conjugate" or text.lower() not in _WORDS)
        values[key] = text if textual else parse_value(text)
    return values


def parse_value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if "," in text or text.startswith(("[", "(")):
        return [parse_value(piece.strip()) for piece in text.strip("[]()").split(",")]
    try:
        number = float(text)
    except ValueError:
        return text.strip("'\"")
    return int(text) if text.lstrip("+-").isdecimal() else int(number) if number.is_integer() else number


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    keys = [key for key, _ in pairs]
    for key in keys:
        if keys.count(key) > 1:
            raise ValueError(f"{key} is given twice")
    return dict(pairs)


def read_settings(path: Path) -> dict[str, Any]:
    """An environment's arguments from TOML or JSON. A relative `channel_file` starts at the file's folder."""
    try:
        text = decode_text(path.read_bytes())
    except UnicodeDecodeError as error:
        line = error.object[: error.start].count(b"\n") + 1
        raise ValueError(f"{path}, line {line}, is not UTF-8 or UTF-16: save the file as UTF-8") from None
    text = text.lstrip("\ufeff").rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        values = json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(values, dict) or not text.strip():
        raise ValueError(f"{path} is empty, or does not hold arguments by name")
    for key, value in values.items():
        if isinstance(value, dict):
            raise ValueError(f"{path} has the table {key}: the arguments belong at the top level")
        if isinstance(value, float) and value.is_integer():
            values[key] = int(value)
    if isinstance(values.get("channel_file"), str):
        values["channel_file"] = str(path.parent / Path(values["channel_file"]).expanduser())
    return values


def environment_arguments(config: Path | None, assignments: Sequence[str] | None) -> dict[str, Any]:
    return (read_settings(config) if config else {}) | parse_assignments(assignments)
