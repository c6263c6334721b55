"""Learning curves as folders hold them: runs of `train`, and users' own curves."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bdris_env._parts import Score, score_of

from .._jobs import holds_seeds, read_json, require, runs_in, stored_identity
from .own_curves import CURVE


class StoredCurve(NamedTuple):
    """One training seed's curve. Its `points` and `references` rest on the first validation `episodes`.

    `algo` is empty for a user's own curve.
    """

    folder: Path
    config: Mapping[str, Any]
    algo: str
    episodes: int
    points: list[Mapping[str, Any]]
    references: Mapping[str, Mapping[str, Any]]
    score_name: str | None = None

    @property
    def kind_of_score(self) -> Score:
        return score_of(self.config, self.score_name)

    def score(self, point: Mapping[str, Any], episodes: int) -> float:
        """Of one of its points or references, on the first `episodes` alone."""
        if episodes == self.episodes:
            # Curves of the first release have the score only under its own name.
            return point.get("score_mean", point.get(self.kind_of_score.metric))
        if "score" not in point:
            raise ValueError(
                f"{self.folder} kept only the mean of its {self.episodes} validation episodes, and another "
                f"curve has {episodes}: curves can be compared only on the same episodes"
            )
        return float(np.mean(point["score"][:episodes]))


def curves_in(folder: Path) -> list[StoredCurve]:
    """The curve of a folder, or one for each of the seeds that it holds."""
    if holds_seeds(folder):
        return [_of_a_run(run) for run in runs_in(folder)]
    if (folder / "run.json").is_file():
        return [_of_a_run(folder)]
    if (folder / CURVE).is_file():
        return [_of_the_user(folder)]
    if found := sorted(folder.glob(f"seed*/{CURVE}")):
        return [_of_the_user(path.parent) for path in found]
    raise FileNotFoundError(
        f"{folder} has no learning curve: give a folder of train, of ScoreCallback or of record_score"
    )


def _of_a_run(folder: Path) -> StoredCurve:
    require("train")
    from .._runs import read_progress, read_run

    run = read_run(folder)
    record = read_progress(folder)
    episodes = run["settings"]["validation_episodes"]
    config = stored_identity(run["config"])
    return StoredCurve(folder, config, run["algo"], episodes, record["curve"], record["references"])


def _of_the_user(folder: Path) -> StoredCurve:
    record = read_json(folder / CURVE, "curve")
    config = stored_identity(record["config"])
    name = record.get("score_name")
    return StoredCurve(folder, config, "", record["episodes"], record["curve"], record["references"], name)
