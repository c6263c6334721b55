"""The user's own code, named as "module:name". A reward may also be the function itself."""

import contextlib
import pkgutil
from typing import Any

# The top-level packages from which plug-ins were loaded: errors in them are the user's to find.
PLUGIN_PACKAGES: set[str] = set()


def load_plugin(argument: str, name: Any) -> Any:
    if argument == "reward" and callable(name):
        return name
    if not isinstance(name, str) or ":" not in name:
        raise ValueError(f"{argument} must be a string 'module:name', so that it can be stored, not {name!r}")
    PLUGIN_PACKAGES.add(name.partition(":")[0].partition(".")[0])
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(f"cannot import {argument} {name!r}: {error}") from error


def importable_name(code: Any) -> str | None:
    """The "module:name" under which another process would find `code`, if there is one."""
    if isinstance(code, str):
        return code
    name = f"{getattr(code, '__module__', '__main__')}:{getattr(code, '__qualname__', '<object>')}"
    if name.startswith("__main__:") or "<" in name:
        return None
    with contextlib.suppress(ImportError, AttributeError, ValueError):
        return name if pkgutil.resolve_name(name) is code else None
    return None


def plugin_name(code: Any) -> str:
    """For messages and records."""
    return importable_name(code) or f"<{getattr(code, '__name__', type(code).__name__).strip('<>')}>"
