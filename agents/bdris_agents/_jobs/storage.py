"""Files that are whole or absent, and the version that every stored format carries."""

import json
import os
import sys
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from importlib.metadata import version
from pathlib import Path
from typing import Any

PathLike = str | os.PathLike[str]

FORMAT_VERSIONS = {
    "run": 1,
    "dataset": 1,
    "transitions": 1,
    "solutions": 1,
    "scores": 1,
    "reproduction": 1,
    "sweep": 1,
    "tuning": 1,
    "curve": 1,
    "seeds": 1,
}


def header(kind: str) -> dict[str, Any]:
    return {
        "format": f"bdris-{kind}",
        "format_version": FORMAT_VERSIONS[kind],
        "package_version": version("bdris-env"),
    }


def check_header(stored: Any, kind: str, place: object) -> None:
    if not isinstance(stored, Mapping) or stored.get("format") != f"bdris-{kind}":
        raise ValueError(f"{place} is not a bdris-env {kind}")
    if stored.get("format_version") not in range(1, FORMAT_VERSIONS[kind] + 1):
        raise ValueError(
            f"{place} has format version {stored.get('format_version')}: upgrade bdris-env to open it"
        )


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


@contextmanager
def atomic(path: Path) -> Iterator[Path]:
    """Yield a temporary path, which replaces `path` if the block succeeds."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder, not a file")
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".partial-{uuid.uuid4().hex[:8]}-{path.name}")
    try:
        yield temporary
        flush_to_disk(temporary)
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


def write_json(path: Path, content: Any) -> None:
    with atomic(path) as temporary:
        temporary.write_text(json.dumps(content, indent=1, allow_nan=False) + "\n", encoding="utf-8")


def read_json(path: Path, kind: str) -> dict[str, Any]:
    try:
        content = json.loads(path.read_bytes())
    except ValueError as error:
        raise ValueError(f"{path} is damaged: {error}") from None
    check_header(content, kind, path)
    return content


def differences(stored: Mapping[str, Any], asked: Mapping[str, Any]) -> list[str]:
    """How two sets of settings differ, one phrase a setting."""
    stored, asked = json.loads(json.dumps([stored, asked]))
    found = []
    for key in stored | asked:
        old, new = stored.get(key), asked.get(key)
        if isinstance(old, dict) and isinstance(new, dict):
            found += differences(old, new)
        elif old != new:
            found.append(f"{key} was {_shown(old)}, now {_shown(new)}")
    return found


def _shown(value: Any) -> str:
    text = json.dumps(value)
    return text if len(text) <= 300 else text[:300] + "…"


@contextmanager
def exclusive(folder: Path) -> Iterator[None]:
    """Keep other processes from writing `folder`, and clear what a killed one left half-written."""
    folder.mkdir(parents=True, exist_ok=True)
    with (_lock_beside if sys.platform == "win32" else _lock_on)(folder):
        for leftover in folder.glob(".partial-*"):
            leftover.unlink()
        yield


def _taken(folder: Path) -> ValueError:
    return ValueError(f"another process is writing {folder}")


@contextmanager
def _lock_beside(folder: Path) -> Iterator[None]:
    """Windows cannot lock a folder, and a locked file inside would keep the folder from being removed."""
    from filelock import FileLock, Timeout

    folder = folder.resolve()
    lock = FileLock(folder.parent / f".{folder.name}.bdris-lock")
    try:
        lock.acquire(timeout=0)
    except Timeout:
        raise _taken(folder) from None
    try:
        yield
    finally:
        lock.release()


@contextmanager
def _lock_on(folder: Path) -> Iterator[None]:
    import fcntl

    descriptor = os.open(folder, os.O_RDONLY)
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise _taken(folder) from None
        except OSError:
            pass  # some network file systems have no locks
        yield
    finally:
        os.close(descriptor)
