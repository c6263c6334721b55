"""Checks of the shipped parts' parameters."""

from collections.abc import Mapping
from numbers import Real
from typing import Any


def from_db(name: str, value: Any, lowest: float, highest: float) -> float:
    """The linear value of a parameter in dB or dBm, which must lie between those limits."""
    if isinstance(value, bool) or not isinstance(value, Real) or not lowest <= float(value) <= highest:
        raise ValueError(f"{name} must be a number from {lowest:g} to {highest:g}, not {value!r}")
    return 10 ** (float(value) / 10)


def refuse(model: str, obstacles: Mapping[str, Any]) -> None:
    """Name the first of the `obstacles` that the task has."""
    for obstacle, is_there in obstacles.items():
        if is_there:
            raise ValueError(f"{model} cannot have {obstacle}")
