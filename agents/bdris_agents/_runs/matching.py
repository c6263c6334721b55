"""Whether an agent may act in an environment."""

from collections.abc import Mapping
from typing import Any

from bdris_env import Config
from bdris_env._parts import unchecked_config

from .._jobs import changed_arguments
from .._recipes import algorithm_named


def free_arguments(stored: Mapping[str, Any], algo: str) -> tuple[str, ...]:
    """A network reads their effect off the channels, so none is free without those."""
    return algorithm_named(algo).free_arguments if unchecked_config(stored).knows_the_channels else ()


def mismatches(stored: Mapping[str, Any], config: Config, algo: str = "") -> list[str]:
    return changed_arguments(stored, config, free_arguments(stored, algo))


def mismatch(stored: Mapping[str, Any], config: Config, algo: str = "") -> str:
    return "; ".join(mismatches(stored, config, algo))


def checked_match(run: Mapping[str, Any], config: Config, source: object, allow_mismatch: bool) -> str:
    """What differs."""
    changed = mismatch(run["config"], config, run["algo"])
    if changed and not allow_mismatch:
        raise ValueError(
            f"{source} was trained in another environment ({changed}): match it, or allow the mismatch"
        )
    return changed
