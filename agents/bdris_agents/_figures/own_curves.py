"""The learning curve of an agent that the user trains with any library."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from bdris_env._parts import score_of
from bdris_solvers._numerics import check

from .._jobs import (
    VALIDATION_SEEDS,
    PathLike,
    Workers,
    differences,
    exclusive,
    header,
    identity,
    read_json,
    stored_identity,
    write_json,
)
from .._scoring import (
    Stage,
    curve_scores,
    has_a_twist,
    reference_scores,
    resolve,
    score_policies,
)
from .plots import plot_learning_curve

CURVE = "learning_curve.json"


def record_score(
    env_id: Any,
    policy: Any,
    step: int,
    out: PathLike,
    *,
    episodes: int = 4,
    arguments: Mapping[str, Any] | None = None,
    wrapper: Any = None,
    score: str = "task",
) -> dict[str, Any]:
    """Score `policy` on validation episodes, and add that point to the learning curve in the folder `out`.

    The folder gets `learning_curve.json` and `learning_curve.png`, which has the reference lines of `train`.

    Args:
        env_id, policy, arguments, wrapper, score: as in `evaluate`.
        step: how far training has come. It must be at least the curve's last step, whose point it replaces.
        out: the folder of the curve. A new run needs a new folder.
        episodes: how many validation episodes to play.

    Returns:
        The content of the JSON file. `curve` has a `step` and a `score_mean` for each point so far, and
        `references` has the scores of the lines by name.
    """
    # As in `train`, a channel file's evaluation part stays unseen.
    stage = Stage.of(env_id, arguments, wrapper, score, "train")
    scenario = stage.scenario
    folder = Path(out).expanduser()
    config, seeds = scenario.make().config, VALIDATION_SEEDS[: check.integer("episodes", episodes, 1)]
    task = {"env_id": scenario.env_id, "config": identity(config), "episodes": len(seeds)}
    task["score_name"] = stage.score.name
    step = check.integer("step", step, 0)
    resolved = {"": resolve(policy, config)}
    stage.warn_if_idle(resolved)
    played = stage.placed(resolved)
    with exclusive(folder):
        earlier = _curve_so_far(folder, task, step)
        scored = score_policies(scenario, played, seeds, Workers(), cache=False, bounds=False)[""]
        slow = Workers(progress=has_a_twist(config))  # autodiff would keep a user waiting in silence
        references = earlier["references"] if earlier else reference_scores(stage, seeds, slow)
        curve = [point for point in earlier.get("curve", ()) if point["step"] < step]
        curve.append({"step": step, **curve_scores(scored, config)})
        record: dict[str, Any] = header("curve") | task | {"references": references, "curve": curve}
        write_json(folder / CURVE, record)
        plot_learning_curve(folder / "learning_curve.png", record, stage.score)
    return record


def _curve_so_far(folder: Path, task: Mapping[str, Any], step: int) -> dict[str, Any]:
    if not (folder / CURVE).exists():
        if (folder / "learning_curve.png").exists():
            raise FileExistsError(f"{folder} has the learning curve of another run: choose another folder")
        return {}
    record = read_json(folder / CURVE, "curve")
    record.setdefault("score_name", score_of(record["config"]).name)  # release 0.1 had no other score
    stored = {key: record[key] for key in task} | {"config": stored_identity(record["config"])}
    if changed := differences(stored, task):
        raise FileExistsError(
            f"{folder} holds a curve with other settings ({'; '.join(changed)}): choose another folder"
        )
    if step < (last := record["curve"][-1]["step"]):
        raise FileExistsError(
            f"the curve in {folder} has reached step {last}, past {step}: choose another folder for a new run"
        )
    return record
