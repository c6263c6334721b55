"""What the training loop needs from an algorithm."""

from collections.abc import Callable, Mapping
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from bdris_env import BDRISEnv, Config
from bdris_env._parts import added_entries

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
    references: dict[str, Any] | None = None  # the curve's lines, if they are known already
    cleanup: ExitStack = field(default_factory=ExitStack)  # what a learner opens is closed with the job

    def learning_rate(self, step: int, name: str = "learning_rate") -> float:
        """Falls linearly to a twentieth."""
        return self.settings[name] * max(0.05, 1 - step / self.settings["steps"])


class Learner:
    """An algorithm at work on one `Job`.

    One that `differentiates_the_task` plays a batch of `batch_size` worlds, and keeps the gradient of each.
    """

    differentiates_the_task = False

    def __init__(self, job: Job) -> None:
        self.job = job

    @classmethod
    def adapted(cls, settings: dict[str, Any], config: Config, asked: Mapping[str, Any]) -> dict[str, Any]:
        """The recipe's settings for this task. The settings that the caller has `asked` for come after."""
        return settings

    @classmethod
    def unknown_entries(cls, config: Config) -> list[str]:
        """For messages: what adds entries to the action that a network for the mode alone would not set."""
        return added_entries(config)

    @classmethod
    def refuse(cls, config: Config, settings: Mapping[str, Any]) -> None:
        """Raise an error if the algorithm cannot learn this task with these settings."""

    def advance(self, start: int, stop: int, tick: Callable[[int], None]) -> int:
        """Train from step `start` to about `stop`, reporting steps to `tick`; return the step reached."""
        raise NotImplementedError

    def policy(self, env: BDRISEnv) -> Any:
        """The present policy, with `predict`."""
        raise NotImplementedError

    def save(self, path: Path) -> None:
        """Write a zip archive."""
        raise NotImplementedError
