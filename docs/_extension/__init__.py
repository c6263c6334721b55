"""What the site adds to Sphinx: equations without a network, and the pages that follow from the code."""

import re
from pathlib import Path
from typing import Any

from sphinx.application import Sphinx

from . import reference
from .equations import draw_equation, raise_and_lower
from .task_pages import task_table, write_task_pages

_GENERATED = {
    "api": reference.api,
    "arguments": reference.arguments,
    "combinations": reference.combinations,
    "command-line": reference.command_line,
    "policies": reference.policies,
    "tasks": task_table,
}


def _fill(app: Sphinx, page: str, source: list[str]) -> None:
    """A comment marks the place, so that the page stays plain Markdown in the repository."""
    download = f"Download this tutorial as a notebook: {{nb-download}}`{Path(page).name}.ipynb`."
    text = source[0].replace("<!-- download -->", download)
    source[0] = re.sub(
        r"`make docs` fills this page .*\n\n<!-- generated: (\S+) -->",
        lambda found: _GENERATED[found[1]](),
        text,
    )


def _shorten_config(app: Sphinx, kind: str, name: str, thing: Any, options: Any, lines: list[str]) -> None:
    if name == "bdris_env.Config":
        first_heading = next(place for place, line in enumerate(lines) if line.endswith(":"))
        lines[first_heading:] = ["Its fields are the :doc:`arguments <arguments>`.", ""]


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("drawn", (draw_equation, None), (draw_equation, None))
    app.connect("builder-inited", lambda app: write_task_pages(Path(app.srcdir, "reference", "tasks")))
    app.connect("source-read", _fill)
    app.connect("doctree-resolved", raise_and_lower)
    app.connect("autodoc-process-docstring", _shorten_config, priority=100)
    return {"parallel_read_safe": True}
