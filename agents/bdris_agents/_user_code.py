"""Where in the user's own code an exception arose."""

import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FrameType

_OURS = ("bdris_agents", "bdris_env", "bdris_solvers")
_NOTE = "raised in "


def _is_the_users(frame: FrameType) -> bool:
    from bdris_env._config import PLUGIN_PACKAGES

    package, path = frame.f_globals.get("__name__", "").partition(".")[0], Path(frame.f_code.co_filename)
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
    installed = any(map(path.is_relative_to, libraries)) or {"site-packages", "dist-packages"} & {*path.parts}
    return package not in _OURS and path.is_file() and (package in PLUGIN_PACKAGES or not installed)


def user_location(error: BaseException | None) -> str | None:
    """The innermost such place in `error` or its causes, also if a worker noted it."""
    if error is None:
        return None
    for note in getattr(error, "__notes__", ()):
        if note.startswith(_NOTE):
            return note
    frames = [(frame, line) for frame, line in traceback.walk_tb(error.__traceback__) if _is_the_users(frame)]
    if not frames:
        return user_location(error.__cause__)
    frame, line = frames[-1]
    return f"{_NOTE}{frame.f_code.co_filename}, line {line}, in {frame.f_code.co_name}"


@contextmanager
def noting_user_location() -> Iterator[None]:
    """A traceback does not leave a worker's process, but a note does."""
    try:
        yield
    except Exception as error:
        if location := user_location(error):
            error.add_note(location)
        raise
