"""The options that say how to read a file, and the error for when more of them are needed."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from .._numerics import check
from .advice import how_to_state_a_reading
from .axes import MATRIX_AXES, check_axes

MEANINGS = {
    "H": "the channel from the surface to the users",
    "E": "the channel from the base station to the surface",
    "G": "the direct link",
    "weights": "the users' weights",
    "noise": "the linear noise power",
    "noise_dbm": "the noise power in dBm",
}
READER_OPTIONS = ("names", "users", "draw_axis", "axes", "conjugate")


class Options(NamedTuple):
    names: dict[str, str]
    users: str | None
    draw_axis: str | None
    axes: dict[str, str]
    conjugate: set[str] | None

    @classmethod
    def checked(
        cls,
        names: Any = None,
        users: Any = None,
        draw_axis: Any = None,
        axes: Any = None,
        conjugate: Any = None,
    ) -> "Options":
        orders = {
            role: order.upper().replace(" ", "") for role, order in _pairs("axes", axes, MATRIX_AXES).items()
        }
        for role, order in orders.items():
            check_axes(role, order)
        if users is not None:
            check.choice("users", users, ("columns", "rows"))
        if draw_axis is not None:
            check.choice("draw_axis", draw_axis, ("first", "last"))
        flipped = None if conjugate is None else _conjugated_roles(conjugate)
        return cls(_pairs("names", names, MEANINGS), users, draw_axis, orders, flipped)


class Suggestion(NamedTuple):
    """A reading that fits: its sizes, its formula, and all the options that select it."""

    sizes: str
    formula: str
    options: dict[str, str]

    def __str__(self) -> str:
        return f"{self.sizes}: {self.formula}"


class OptionNeeded(ValueError):
    """The file alone cannot settle `option`. Callers spell the options as their users know them."""

    def __init__(
        self, cause: str, option: str, advice: str, suggestions: Sequence[Suggestion] = (), prefix: str = ""
    ) -> None:
        super().__init__(cause, option, advice, suggestions, prefix)
        self.cause, self.option, self.advice = cause, option, advice
        self.suggestions, self.prefix = suggestions, prefix

    def with_prefix(self, prefix: str) -> "OptionNeeded":
        return OptionNeeded(self.cause, self.option, self.advice, self.suggestions, prefix)

    def summary(self, spell: Callable[[str], str] = str) -> str:
        return f"{self.cause}: set {spell(self.prefix + self.option)} to {self.advice}"

    def guidance(self, spell: Callable[[str], str] = str) -> list[str]:
        """How to state a reading that is not listed. A plain question, as about the users, needs none."""
        if not self.suggestions and self.option not in ("names", "axes"):
            return []
        return how_to_state_a_reading(lambda option: spell(self.prefix + option), bool(self.suggestions))

    def __str__(self) -> str:
        listed = [
            f"({place}) {suggestion}, with "
            + ", ".join(f"{self.prefix}{name}={value!r}" for name, value in suggestion.options.items())
            for place, suggestion in enumerate(self.suggestions, 1)
        ]
        offers = f". These readings fit, the most plausible first: {'; '.join(listed)}" if listed else ""
        # The message is one line, so a semicolon ends each line of code.
        ended = [line.strip(" ;") + ";" if line.startswith(" ") else line for line in self.guidance()]
        return self.summary() + offers + (f". {' '.join(ended).rstrip(';')}" if ended else "")


def _pairs(option: str, given: str | Mapping[str, str] | None, roles: Mapping[str, str]) -> dict[str, str]:
    if isinstance(given, str):
        pairs = [
            pair.partition("=") for pair in re.split(r",(?![^{(]*[})])", given)
        ]  # not the comma of C{:,2}
        if len({role.strip() for role, _, _ in pairs}) < len(pairs):
            raise ValueError(f"{option} must be pairs such as H=...,E=..., each given once, not {given!r}")
        given = {role.strip(): value.strip() for role, _, value in pairs}
    if not isinstance(given, Mapping | None) or not all(
        isinstance(v, str) and v for v in (given or {}).values()
    ):
        raise ValueError(f"{option} must be pairs such as H=...,E=..., not {given!r}")
    for role in given or {}:
        check.choice(f"key in {option}", role, roles)
    return dict(given or {})


def _conjugated_roles(conjugate: str | Sequence[str]) -> set[str]:
    listed = conjugate.replace(" ", "").split(",") if isinstance(conjugate, str) else list(conjugate)
    for role in listed:
        check.choice("array to conjugate", role, [*MATRIX_AXES, "none"])
    return set(listed) - {"none"}
