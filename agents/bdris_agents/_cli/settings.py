"""Arguments from the command line and from settings files."""

import json
import re
import tomllib
from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path
from typing import Any

from bdris_solvers._files import file_list
from bdris_solvers._formats import decode_text

from .._jobs import REWARD_TABLE, with_values

_WORDS = {"none": None, "null": None, "true": True, "false": False}
_LONGEST_RANGE = 1000
# A byte that is not UTF-8 is decoded to a surrogate. In the Western code pages A0 is the no-break space.
_UNDECODED = re.compile("[\udc80-\udcff]")
_QUOTED_COMMENT_OR_ODD_SPACE = re.compile(
    r"""("(?:[^"\\\n]|\\.)*"|'[^'\n]*')|#.*|[\u00a0\udca0\u2000-\u200b\u202f\u3000\ufeff]"""
)


def parse_assignments(assignments: Sequence[str] | None) -> dict[str, Any]:
    """`key=value` pairs. A value is a number, true, false, none, a list such as 1,2 or [[1,2]], or text."""
    values = {}
    for assignment in assignments or ():
        key, equals, text = (piece.strip() for piece in assignment.partition("="))
        if not key or not equals:
            raise ValueError(f"expected key=value, not {assignment!r}")
        describes_a_file = key.startswith("channel_") and key != "channel_seed"
        textual = describes_a_file and (key == "channel_conjugate" or text.lower() not in _WORDS)
        values[key] = text if textual else parse_value(text)
        if key == "channel_file" and "," in text and not Path(text).expanduser().exists():
            values[key] = [path.strip().strip("'\"") for path in text.strip("[]").split(",")]
    return values


def _pieces(text: str) -> list[str]:
    """Split at the commas that are outside all brackets."""
    pieces, depth = [""], 0
    for character in text:
        depth += (character in "[(") - (character in "])")
        if character == "," and depth <= 0:
            pieces.append("")
        else:
            pieces[-1] += character
    return [piece.strip() for piece in pieces]


def parse_value(text: str) -> Any:
    if text.lower() in _WORDS:
        return _WORDS[text.lower()]
    if len(pieces := _pieces(text)) > 1:
        return list(map(parse_value, pieces))
    if text.startswith(("[", "(")):
        inside = text[1 : -1 if text.endswith(("]", ")")) else None].strip()
        return list(map(parse_value, _pieces(inside))) if inside else []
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


def _settings_text(path: Path) -> str:
    """Without comments, whose encoding cannot matter, and with plain spaces outside quotes."""
    try:
        text = decode_text(path.read_bytes(), errors="surrogateescape")
    except UnicodeDecodeError:
        raise ValueError(f"{path} is not UTF-8 or UTF-16: save the file as UTF-8") from None
    text = text.rstrip("\x1a\0").replace("\r\n", "\n").replace("\r", "\n")
    text = _QUOTED_COMMENT_OR_ODD_SPACE.sub(lambda match: match[1] or " ", text)
    if undecoded := _UNDECODED.search(text):
        line = text.count("\n", 0, undecoded.start()) + 1
        raise ValueError(f"{path}, line {line}, is not UTF-8 or UTF-16: save the file as UTF-8")
    return text


def read_settings(path: Path) -> dict[str, Any]:
    """An environment's arguments from TOML or JSON. A relative path starts at the file's folder."""
    text = _settings_text(path)
    is_json = path.suffix.lower() == ".json" or text.lstrip().startswith("{")
    try:
        values = json.loads(text, object_pairs_hook=_without_repeats) if is_json else tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{path} is not valid {'JSON' if is_json else 'TOML'}: {error}") from None
    if not isinstance(values, dict) or not text.strip():
        raise ValueError(f"{path} is empty, or does not hold arguments by name")
    if values.get("format") == "bdris-scores":
        raise ValueError(f"{path} holds scores, and not arguments: bdris benchmark --config repeats them")
    for key, value in values.items():
        if isinstance(value, dict) and key not in (REWARD_TABLE, "parts"):
            raise ValueError(f"{path} has the table {key}: the arguments belong at the top level")
        if isinstance(value, float) and value.is_integer():
            values[key] = int(value)
    if (given := values.get("channel_file")) is not None:
        files = [str(path.parent / file) for file in file_list(given)]
        values["channel_file"] = files if isinstance(given, list) else files[0]
    if isinstance(given := values.get("coupling"), str) and Path(given).suffix:
        values["coupling"] = str(path.parent / Path(given).expanduser())
    return values


def environment_arguments(
    config: Path | None, assignments: Sequence[str] | None, first: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    values = {**(first or {}), **(read_settings(config) if config else {})}
    return with_values(values, parse_assignments(assignments))


def parse_variations(variations: Sequence[str]) -> dict[str, list[Any]]:
    """`key=a,b,c`. A value may be a list in brackets, or a range `start:stop` or `start:step:stop`."""
    varied: dict[str, list[Any]] = {}
    for variation in variations:
        key, equals, text = (piece.strip() for piece in variation.partition("="))
        if not (key and equals and text) or key in varied:
            raise ValueError(f"expected key=a,b,c, and each key once, not {variation!r}")
        varied[key] = []
        for piece in _pieces(text):
            ends = [parse_value(end) for end in piece.split(":")]
            is_range = len(ends) > 1 and all(isinstance(end, int | float) for end in ends)
            varied[key] += _range(piece) if is_range else parse_assignments([f"{key}={piece}"]).values()
    return varied


def _range(text: str) -> list[Any]:
    """As in MATLAB. Decimals keep 0.1 + 0.2 from ending at 0.30000000000000004."""
    start, *middle, stop = map(Decimal, text.split(":"))
    step = middle[0] if middle else Decimal(1)
    usable = len(middle) < 2 and step and all(each.is_finite() for each in (start, step, stop))
    count = (stop - start) / step if usable else -1
    if not 0 <= count < _LONGEST_RANGE:
        raise ValueError(f"{text} must be START:STEP:STOP, as in 0:5:30, with 1 to {_LONGEST_RANGE} values")
    if middle and not int(count):
        raise ValueError(f"{text} has only one value: the order is START:STEP:STOP, as in 0:5:30")
    return [parse_value(str(start + place * step)) for place in range(int(count) + 1)]
