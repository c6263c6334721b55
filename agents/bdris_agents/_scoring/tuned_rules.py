"""The folder that `tune` writes, and the rule that it stands for."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._jobs import read_json

TUNING = "tuning.json"


@dataclass(frozen=True, eq=False)
class TunedRule:
    """A rule with values for its parameters. `config` has the arguments of the task they were tuned on."""

    name: str
    parameters: Mapping[str, Any]
    config: Mapping[str, Any]


def holds_a_tuning(folder: str | Path) -> bool:
    return Path(folder, TUNING).expanduser().is_file()


def read_tuned_rule(folder: str | Path) -> TunedRule:
    tuning = read_json(Path(folder, TUNING).expanduser(), "tuning")
    if tuning["best"] is None:
        raise ValueError(f"{folder} has no finished trial yet: run its tune command again")
    if tuning["rule"] is None:
        raise ValueError(
            f"{folder} has settings for {tuning['algo']}, and no agent. Train one with: {tuning['command']}"
        )
    return TunedRule(tuning["rule"], tuning["best"]["parameters"], tuning["config"])
