"""What a compiled kernel depends on.

Its machine code holds that of the kernels it calls, but Numba watches only the kernel's own file.
"""

import hashlib
import sys
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

_OWN_PACKAGE = __name__.partition(".")[0]


@cache
def _package_digest(package: str) -> bytes:
    """Of every file in `package` that defines kernels, or says how they are compiled."""
    digest = hashlib.sha256()
    for folder in getattr(sys.modules.get(package), "__path__", ()):
        for path in sorted(Path(folder).rglob("*.py")):
            source = path.read_bytes()
            if path.is_relative_to(Path(__file__).parent) or b"@kernel" in source:
                digest.update(source)
    return digest.digest()


def source_digest(function: Callable[..., Any]) -> str:
    packages = sorted({_OWN_PACKAGE, function.__module__.partition(".")[0]})
    return hashlib.sha256(b"".join(map(_package_digest, packages))).hexdigest()
