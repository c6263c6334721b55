"""A cache of compiled kernels that no edit or upgrade can leave stale.

A kernel's machine code holds that of the kernels it calls, but Numba watches only the kernel's own file.
"""

import contextlib
import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from numba.core.caching import FunctionCache, IndexDataCacheFile

_OWN_PACKAGE = __name__.partition(".")[0]


@cache
def _digest(package: str) -> str:
    """Of every file in `package` that defines kernels, or says how they are compiled."""
    digest = hashlib.sha256()
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        for path in sorted(Path(folder).rglob("*.py")):
            source = path.read_bytes()
            if path.parent == Path(__file__).parent or b"@kernel" in source:
                digest.update(source)
    return digest.hexdigest()


class KernelCache(FunctionCache):
    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        packages = sorted({_OWN_PACKAGE, function.__module__.partition(".")[0]})
        stamp = (self._impl.locator.get_source_stamp(), *map(_digest, packages))
        self._cache_file = IndexDataCacheFile(self._cache_path, self._impl.filename_base, stamp)

    def save_overload(self, *arguments: Any) -> None:
        with contextlib.suppress(OSError):  # a full disk only costs the next process some time
            super().save_overload(*arguments)
