"""The lists of names in the help. They come from the declarations, which load only when help needs them."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from typer.core import TyperCommand

from .._recipes import ALGORITHMS


def _names(kind: str) -> Iterable[str]:
    if kind == "algorithms":
        return ALGORITHMS
    if kind == "tasks":  # each has a pretrained agent, and asking the registry would load NumPy
        return sorted(path.stem for path in Path(__file__).parents[1].glob("_runs/agents/*-v[0-9].npz"))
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


class CommandWithNames(TyperCommand):
    """An option's help may say <tasks>, <methods>, <objectives>, <rules>, <experts> or <algorithms>."""

    def format_help(self, *arguments: Any) -> None:
        for parameter in self.params:
            if text := getattr(parameter, "help", None):
                vars(parameter)["help"] = re.sub(r"<(\w+)>", lambda found: ", ".join(_names(found[1])), text)
        super().format_help(*arguments)
