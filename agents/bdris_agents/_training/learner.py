"""What the training loop needs from an algorithm."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol

from bdris_env import BDRISEnv

from .._jobs import Scenario, Workers


class Diverged(ValueError):
    """Training ran into numbers that are not finite. Other settings may do better."""


@dataclass(frozen=True)
class Job:
    """`checkpoint` is the file to resume from, if any, and `init` the one to take the first policy from."""

    scenario: Scenario
    algo: str
    settings: dict[str, Any]
    seed: int
    folder: Path
    workers: Workers
    checkpoint: Path | None = None
    init: Path | None = None
    dataset: str | None = None
    cleanup: ExitStack = field(default_factory=ExitStack)  # what a learner opens is closed with the job

    def learning_rate(self, step: int, name: str = "learning_rate") -> float:
        """Falls linearly to a twentieth."""
        return self.settings[name] * max(0.05, 1 - step / self.settings["steps"])


class Learner(Protocol):
    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        """Train from step `start` to about `stop`, reporting steps to `tick`; return the step reached."""

    def policy(self, env: BDRISEnv) -> Any:
        """The present policy, with `predict`."""

    def save(self, path: Path) -> None:
        """Write a zip archive."""
