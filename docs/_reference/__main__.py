from bdris_agents._jobs import atomic

from . import FOLDER, pages

current = pages()
for path in set(FOLDER.rglob("*.md")) - current.keys():
    path.unlink()
for path, text in current.items():
    with atomic(path) as temporary:
        temporary.write_text(text, encoding="utf-8")
