"""Commands that a user can paste into the shell of this machine."""

import re
import shlex
import sys
from collections.abc import Iterable


def command_line(words: Iterable[str]) -> str:
    return " ".join(map(_quoted, words))


def _quoted(word: str) -> str:
    """Double quotes where they will do, since every shell knows them."""
    if sys.platform == "win32":
        return word if re.fullmatch(r"[\w./\\:=+-]+", word) else f'"{word}"'
    quoted = shlex.quote(word)
    return quoted if quoted == word or re.search(r'["$`\\!]', word) else f'"{word}"'
