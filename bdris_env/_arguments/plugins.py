"""The user's own code, named as "module:name"."""

import pkgutil
from typing import Any

# The top-level packages from which plug-ins were loaded: errors in them are the user's to find.
PLUGIN_PACKAGES: set[str] = set()


def load_plugin(argument: str, name: Any) -> Any:
    if not isinstance(name, str) or ":" not in name:
        raise ValueError(f"{argument} must be a string 'module:name', so that it can be stored, not {name!r}")
    PLUGIN_PACKAGES.add(name.partition(":")[0].partition(".")[0])
    try:
        return pkgutil.resolve_name(name)
    except (ImportError, AttributeError, ValueError) as error:
        raise ValueError(f"cannot import {argument} {name!r}: {error}") from error
