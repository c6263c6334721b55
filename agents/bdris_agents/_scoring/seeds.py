"""An agent's training seeds, which count as one policy."""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from .._jobs import LocalFile, require, runs_in


@dataclass(frozen=True, eq=False)
class Seeds:
    """The resolved policy of each seed."""

    members: Sequence[Any]


def seeds_in(folder: Path) -> Seeds:
    """From a folder that `train` wrote for several seeds."""
    require("train")
    from .._runs import read_progress, read_run

    runs = runs_in(folder)
    steps = {run.name: read_progress(run)["curve"][-1]["step"] for run in runs}
    if min(steps.values()) < max(read_run(run)["settings"]["steps"] for run in runs):
        reached = ", ".join(f"{name} has {step} steps" for name, step in steps.items())
        warnings.warn(f"not every seed in {folder} is fully trained ({reached})", stacklevel=1)
    return Seeds([LocalFile(run) for run in runs])


def members_of(policy: Any) -> Sequence[Any]:
    return policy.members if isinstance(policy, Seeds) else [policy]
