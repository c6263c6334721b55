"""Whether a run may use a folder: one that is empty, holds nothing learned, or holds the same run."""

import shutil
import warnings
from pathlib import Path
from typing import Any

from bdris_env import BDRISEnv

from .._jobs import atomic, differences, edited_plugins, stored_identity, warn_if_unrecorded, write_json
from .._runs import CHECKPOINT, DESCRIPTION, read_progress, read_run

RESUMED = "resumed.txt"
_FILES = (CHECKPOINT, "replay_buffer.pkl", "learning_curve.png", RESUMED)
_FOLDERS = ("tensorboard", "rounds")


def trained_run(folder: Path) -> dict[str, Any] | None:
    """The description of the run in `folder`, if it has a checkpoint from after its first step."""
    if not (folder / DESCRIPTION).exists():
        return None
    run = read_run(folder)
    return run if (folder / CHECKPOINT).exists() and read_progress(folder)["curve"][-1]["step"] else None


def begin_or_resume(folder: Path, run: dict[str, Any], env: BDRISEnv) -> None:
    if stored := trained_run(folder):
        refuse_another_run(folder, stored, run, env)
        if "inputs" in stored:
            run = run | {"inputs": stored["inputs"]}
    elif (folder / DESCRIPTION).exists():  # it failed or was stopped before it learned anything
        for name in _FILES:
            (folder / name).unlink(missing_ok=True)
        for name in _FOLDERS:
            shutil.rmtree(folder / name, ignore_errors=True)
    elif any(folder.iterdir()):
        raise FileExistsError(f"{folder} is not empty and is not a run folder: choose another folder")
    write_json(folder / DESCRIPTION, run)


def tell_of_resuming(folder: Path, step: int) -> None:
    """A checkpoint lacks the episodes under way, the generators, and some optimisers' state."""
    message = (
        f"training was resumed at step {step}, so the agent differs from that of an unbroken run with "
        "the same seed"
    )
    path = folder / RESUMED
    earlier = path.read_text(encoding="utf-8") if path.exists() else ""
    with atomic(path) as temporary:
        temporary.write_text(f"{earlier}The {message}.\n", encoding="utf-8")
    warnings.warn(f"in {folder}, {message}", stacklevel=1)


def refuse_another_run(folder: Path, stored: dict[str, Any], run: dict[str, Any], env: BDRISEnv) -> None:
    steps = max(stored["settings"]["steps"], run["settings"]["steps"])
    comparable = stored | {key: run[key] for key in ("package_version", "inputs")}
    comparable |= {
        "config": stored_identity(stored["config"]),
        "settings": stored["settings"] | {"steps": steps},
    }
    if changed := differences(comparable, run):
        raise FileExistsError(
            f"{folder} holds a run with other settings ({'; '.join(changed)}): choose another folder"
        )
    then, now = stored.get("inputs"), run["inputs"]
    warn_if_unrecorded(then, env, folder)
    if then is None:
        if run["dataset"]:
            warnings.warn(
                f"{folder} kept no record of its labels, so a change to them cannot be seen", stacklevel=4
            )
        return
    if edited := edited_plugins(then, env.config):
        raise FileExistsError(f"{edited} has been edited since {folder} was trained: choose another folder")
    if then["dataset"] != now["dataset"]:
        raise FileExistsError(
            f"the dataset {run['dataset']} has changed since {folder} learned from it: choose another folder"
        )
    if then.get("expert") != now.get("expert"):
        raise FileExistsError(
            f"the rule in {run['settings']['expert']} has changed since {folder} learned from it: choose "
            "another folder"
        )
    if then["init"] != now["init"]:
        warnings.warn(
            f"{folder} started from an earlier state of {run['init']}, which has changed", stacklevel=4
        )
