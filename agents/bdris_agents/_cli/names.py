"""The lists of names in the help. They come from the declarations, which load only when help needs them."""

import re
from collections.abc import Iterable
from typing import Any

from typer.core import TyperCommand

from .._recipes import ALGORITHMS
from .tasks_command import QUESTIONS


def _names(kind: str) -> Iterable[str]:
    if kind == "algorithms":
        return ALGORITHMS
    if kind == "tasks":
        return [question.task for question in QUESTIONS]
    from bdris_env._parts import RULES
    from bdris_solvers._methods import METHODS
    from bdris_solvers._objectives import OBJECTIVES

    from .._scoring import expert_names

    lists: dict[str, Any] = {
        "methods": METHODS,
        "objectives": OBJECTIVES,
        "rules": RULES,
    }
    return expert_names() if kind == "experts" else lists[kind]


def with_names(text: str) -> str:
    """An option's help may say <tasks>, <methods>, <objectives>, <rules>, <experts> or <algorithms>."""
    return re.sub(r"<(\w+)>", lambda found: ", ".join(_names(found[1])), text)


class CommandWithNames(TyperCommand):
    def format_help(self, *arguments: Any) -> None:
        for parameter in self.params:
            if text := getattr(parameter, "help", None):
                vars(parameter)["help"] = with_names(text)
        super().format_help(*arguments)
