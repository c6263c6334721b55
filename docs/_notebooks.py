"""The tutorials as a download. The site has no fixed address, so all that they link to comes with them."""

import json
import re
import zipfile
from pathlib import Path

from bdris_agents._jobs import atomic

_ARCHIVE = "bdris-tutorials.zip"
DOWNLOAD = (
    f'To run it yourself, <a href="../{_ARCHIVE}" download>download the tutorials as notebooks</a>, '
    "and start Jupyter in the unpacked folder. "
    "They are in `docs/tutorials`, among the pages that they link to."
)
_LINK = re.compile(r"\]\((?!https?:)([^)#]+)")


def pack_notebooks(docs: Path, executed: Path, site: Path) -> None:
    """`executed` has a notebook for each tutorial, in the same subfolder as in `docs`."""
    root = docs.parent
    tutorials = sorted(docs.glob("tutorials/*.md"))
    with (
        atomic(site / _ARCHIVE) as temporary,
        zipfile.ZipFile(temporary, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        for path in sorted(_reached_from(tutorials)):
            archive.write(path, Path("bdris-tutorials", path.relative_to(root)))
        for tutorial in tutorials:
            name = tutorial.with_suffix(".ipynb")
            notebook = _for_download(executed / name.relative_to(docs), tutorials)
            archive.writestr(Path("bdris-tutorials", name.relative_to(root)).as_posix(), notebook)


def _reached_from(pages: list[Path]) -> set[Path]:
    reached, waiting = set(pages), list(pages)
    while waiting:
        page = waiting.pop()
        for target in _LINK.findall(page.read_text(encoding="utf-8")):
            path = (page.parent / target).resolve()
            if path not in reached and path.suffix == ".md":
                waiting.append(path)
            reached.add(path)
    return reached


def _for_download(path: Path, tutorials: list[Path]) -> str:
    notebook = json.loads(path.read_bytes())
    for cell in notebook["cells"]:
        if cell["cell_type"] == "markdown":
            text = "".join(cell["source"]).replace(f"{DOWNLOAD}\n\n", "")
            for tutorial in tutorials:
                text = text.replace(f"]({tutorial.name}", f"]({tutorial.stem}.ipynb")
            cell["source"] = text
    return json.dumps(notebook, indent=1)
