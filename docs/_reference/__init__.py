"""The reference pages, which follow from the code. `make reference` writes them, and a test checks them."""

from pathlib import Path

from . import tables
from .api import api
from .command_line import command_line
from .task_pages import task_pages

FOLDER = Path(__file__).parents[1] / "reference"
_NOTICE = "<!-- `make reference` writes this page from the code, so edit that instead. -->"


def pages() -> dict[Path, str]:
    """The text that each page should have."""
    texts = {
        "api": api(),
        "arguments": tables.arguments(),
        "combinations": tables.combinations(),
        "command-line": command_line(),
        "policies": tables.policies(),
    }
    return {
        FOLDER / f"{name}.md": f"{_NOTICE}\n\n{text.strip()}\n"
        for name, text in (texts | task_pages()).items()
    }
