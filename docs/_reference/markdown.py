"""What the generated pages share."""

import json
import re
import tomllib
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from bdris_env import Config

# A name that is missing here stops `make reference`.
DESCRIPTIONS = tomllib.loads(Path(__file__).with_name("descriptions.toml").read_text(encoding="utf-8"))


def table(headings: Sequence[str], rows: Iterable[Sequence[Any]]) -> str:
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join(
        "| " + " | ".join(str(cell).replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def one_line(text: str) -> str:
    return " ".join(text.split())


def code(value: Any) -> str:
    """As one would type it in Python."""
    return f"`{json.loads(json.dumps(value))!r}`".replace("'", '"')


def argument_topics() -> dict[str, dict[str, str]]:
    """From the docstring of `Config`: under each heading, each argument's meaning."""
    topics = {}
    for heading, body in re.findall(r"^(\w.*):\n((?:    .*\n?)+)", Config.__doc__ or "", re.MULTILINE):
        topics[heading] = dict(re.findall(r"^    (\w+): (.*)", body.replace("\n        ", " "), re.MULTILINE))
    return topics
