"""A cache of compiled kernels that no edit, upgrade, failed write or second process can leave stale."""

import contextlib
import hashlib
import logging
import multiprocessing
import pickle
import uuid
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, NullCache, _cache_log
from numba.core.serialize import dumps

from ..sources import source_digest


@cache
def _announce_compiling(outlook: str) -> None:
    if multiprocessing.current_process().name == "MainProcess":  # its workers would only repeat it
        logging.getLogger("bdris").warning(
            "bdris: compiling numerical kernels (a few seconds for each job, %s)", outlook
        )


class _StampedFiles:
    """A file for each signature, which itself says what it was compiled from.

    Numba keeps that in an index, which is wrong whenever the two files are not written together.
    """

    def __init__(self, stem: Path, stamp: object) -> None:
        self._stem, self._stamp = stem, stamp

    def _path(self, key: Any) -> Path:
        signature_and_processor = repr(key[:2]).encode()
        return Path(f"{self._stem}.{hashlib.sha256(signature_and_processor).hexdigest()[:12]}.nbc")

    def _heading(self, key: Any) -> bytes:
        return hashlib.sha256(repr((self._stamp, key)).encode()).digest()

    def load(self, key: Any) -> Any:
        path, heading = self._path(key), self._heading(key)
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), path.open("rb") as file:
            if file.read(len(heading)) == heading:
                data = pickle.load(file)
                _cache_log("[cache] data loaded from %r", str(path))
                return data
        return None

    def save(self, key: Any, data: Any) -> None:
        path = self._path(key)
        temporary = path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        try:
            temporary.write_bytes(self._heading(key) + dumps(data))
            temporary.replace(path)
        finally:
            temporary.unlink(missing_ok=True)


class _KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp(), source_digest(function), numba.__version__
        self._cache_file: Any = _StampedFiles(Path(self._cache_path, self._impl.filename_base), stamp)

    def load_overload(self, *arguments: Any) -> Any:
        if (found := super().load_overload(*arguments)) is None:
            _announce_compiling("once; the result is cached")
        return found

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk only costs the next process some time
            super().save_overload(*arguments)


class _NoCache(NullCache):
    def load_overload(self, *arguments: Any) -> None:
        _announce_compiling("in every process, for no cache folder is writable: set NUMBA_CACHE_DIR to one")


def cache_for(function: Callable[..., Any]) -> Any:
    try:
        return _KernelCache(function)
    except RuntimeError:  # Numba found no folder that it can write to
        return _NoCache()
