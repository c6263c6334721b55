"""The user's own code: where in it an exception arose, and whether it has changed."""

import sys
import sysconfig
import traceback
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

from bdris_env._arguments import PLUGIN_PACKAGES

_OURS = ("bdris_agents", "bdris_env", "bdris_solvers")
_LIBRARIES = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
_NOTE = "raised in "


def _is_the_users(module: str, file: str) -> bool:
    package, path = module.partition(".")[0], Path(file)
    installed = file.startswith(_LIBRARIES) or {"site-packages", "dist-packages"} & {*path.parts}
    return package not in _OURS and (package in PLUGIN_PACKAGES or not installed) and path.is_file()


def user_code_state() -> list[object]:
    """Changes when a new process would find other code of the user's than one that is already running."""
    files = (
        (name, vars(module).get("__file__"))
        for name, module in list(sys.modules.items())
        if isinstance(module, ModuleType)
    )
    own = [file for name, file in files if isinstance(file, str) and _is_the_users(name, file)]
    return [Path.cwd(), *sys.path, *((file, Path(file).stat().st_mtime_ns) for file in sorted(own))]


def user_location(error: BaseException | None) -> str | None:
    """The innermost such place in `error` or its causes, also if a worker noted it."""
    if error is None:
        return None
    for note in getattr(error, "__notes__", ()):
        if note.startswith(_NOTE):
            return note
    frames = [
        (frame, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if _is_the_users(frame.f_globals.get("__name__", ""), frame.f_code.co_filename)
    ]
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
