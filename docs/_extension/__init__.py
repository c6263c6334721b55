"""What the site adds to Sphinx: equations without a network, the tasks' pictures, and the notebooks."""

from pathlib import Path

from sphinx.application import Sphinx

from _notebooks import DOWNLOAD, pack_notebooks

from .equations import draw_equation, raise_and_lower
from .pictures import draw_episode

_TASK_PAGES = "```{toctree}\n:hidden:\n:glob:\n\ntasks/*\n```"


def _fill(app: Sphinx, page: str, source: list[str]) -> None:
    """A comment marks each place, so that the page stays plain Markdown in the repository."""
    path = Path(app.srcdir, page)
    source[0] = source[0].replace("<!-- download -->", DOWNLOAD).replace("<!-- pages -->", _TASK_PAGES)
    if "<!-- picture -->" in source[0]:
        source[0] = source[0].replace("<!-- picture -->", draw_episode(path.name, path.parent))


def _pack(app: Sphinx, error: Exception | None) -> None:
    if error is None:
        executed = Path(app.outdir).parent / "jupyter_execute"
        pack_notebooks(Path(app.srcdir), executed, Path(app.outdir))


def setup(app: Sphinx) -> dict[str, bool]:
    app.add_html_math_renderer("drawn", (draw_equation, None), (draw_equation, None))
    app.connect("source-read", _fill)
    app.connect("doctree-resolved", raise_and_lower)
    app.connect("build-finished", _pack)
    return {"parallel_read_safe": True}
