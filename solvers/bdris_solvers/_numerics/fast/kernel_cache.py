"""A cache of compiled kernels that no edit, upgrade, failed write or second process can leave stale."""

import contextlib
import hashlib
import pickle
import uuid
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache, _cache_log
from numba.core.registry import cpu_target
from numba.core.serialize import dumps

from ..progress import progress
from ..sources import source_digest
from .compiler import without_garbage_collection
from .machine_code import SYMBOL_PREFIX, Loaded, adopt, already_loaded, load
from .second_core import ask_for_help

_ONCE = "once; the result is cached"
_EVERY_TIME = "in every process, for no cache folder is writable: set NUMBA_CACHE_DIR to one"


def _digest(*values: object) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()


class CachedCode:
    """The place of one function's machine code, for one `variant` of it, such as the types of its arguments.

    Each has a file, which itself says what it was compiled from. Numba keeps that in an index, which is wrong
    whenever the two files are not written together.
    """

    def __init__(self, function: Callable[..., Any], *variant: object) -> None:
        self._function = function
        cells = dumps([cell.cell_contents for cell in function.__closure__ or ()])
        processor = cpu_target.target_context.codegen().magic_tuple()
        identity = _digest(function.__module__, function.__qualname__, cells, variant, processor)
        self._path: Path | None = None
        self._heading = b""
        with contextlib.suppress(RuntimeError):  # Numba found no folder that it can write to
            place = FunctionCache(function)._impl
            self._path = Path(place.locator.get_cache_path(), f"{place.filename_base}.{identity[:12]}.nbc")
            stamp = place.locator.get_source_stamp(), source_digest(function), numba.__version__
            self._heading = _digest(identity, stamp, function.__code__.co_code).encode()
        # A module that was loaded again has new code under its old names.
        self.symbol = SYMBOL_PREFIX + _digest(identity, self._heading, function.__code__.co_code)[:24] + "E"

    def loaded(self, compile_it: Callable[[], Loaded]) -> Loaded:
        """The function from this process, or from its file, or else compiled now."""
        if found := already_loaded(self.symbol) or self._read():
            return found
        progress.opening(_ONCE if self._path else _EVERY_TIME)
        progress.compiling(self._function)
        if self._path is not None:
            ask_for_help()
        with without_garbage_collection():
            cpu_target.target_context.refresh()
            return self._keep(compile_it())

    def _keep(self, compiled: Loaded) -> Loaded:
        code = adopt(self.symbol, compiled)
        if self._path is None or compiled.library.has_dynamic_globals:
            return compiled
        temporary = self._path.with_suffix(f".{uuid.uuid4().hex[:8]}.tmp")
        with contextlib.suppress(OSError):  # a full disk only costs the next process some time
            try:
                temporary.write_bytes(self._heading + pickle.dumps(code))
                temporary.replace(self._path)
            finally:
                temporary.unlink(missing_ok=True)
        return compiled

    def _read(self) -> Loaded | None:
        if self._path is None:
            return None
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError), self._path.open("rb") as file:
            if file.read(len(self._heading)) == self._heading:
                code = pickle.load(file)
                _cache_log("[cache] data loaded from %r", str(self._path))
                cpu_target.target_context.refresh()  # the code calls what Numba loads here
                return load(code)
        return None
