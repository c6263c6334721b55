"""Which files make up a saved model. Nothing here loads one."""

import re
from pathlib import Path
from typing import NamedTuple

from .._jobs import LocalFile, note

AS_A_FUNCTION = (
    "pass it as a function from one observation to one action, such as "
    "`def act(observation): return my_model(observation)`, or on the command line as --policy my_module:act"
)
_OTHER_MODELS = (".pt", ".pth", ".onnx", ".pkl", ".ckpt", ".h5", ".keras", ".safetensors")


class ModelFiles(NamedTuple):
    """A file of Stable-Baselines3 or d3rlpy, any of `VecNormalize`, and what was assumed about that one."""

    model: LocalFile
    statistics: LocalFile | None = None
    assumption: str = ""


def find_model_files(name: str) -> ModelFiles | None:
    """For "model.zip", "model.zip+vecnormalize.pkl", "model.zip+none" or "model.d3"; None for other names."""
    stem, plus, statistics = name.rpartition(".zip+")
    if plus:
        stated = None if statistics == "none" else LocalFile(_existing(statistics))
        return ModelFiles(LocalFile(_existing(f"{stem}.zip")), stated)
    if name.endswith(".zip"):
        return _with_statistics(_existing(name))
    if name.endswith(".d3"):
        return ModelFiles(LocalFile(_existing(name)))
    if ":" not in Path(name).name and name.endswith(_OTHER_MODELS):
        raise ValueError(
            f"only models of Stable-Baselines3 (.zip) and d3rlpy (.d3) are loaded here: load {name} "
            f"yourself, and {AS_A_FUNCTION}"
        )
    return None


def _existing(name: str) -> Path:
    if not (path := Path(name).expanduser().resolve()).is_file():
        raise FileNotFoundError(f"no file at {path}")
    return path


def _with_statistics(model: Path) -> ModelFiles:
    """SB3 saves the statistics of `VecNormalize` apart, and the model's file does not say if it had any."""
    folders = (model.parent, model.with_suffix(""))  # RL Zoo's are in a folder with the model's name
    found = sorted(path for each in folders for path in each.glob("*.pkl") if "norm" in path.name.lower())
    own = [path for path in found if path.parent != model.parent or _bare(path) == _bare(model)]
    if len(own) == 1:
        note(f"{model.name} sees observations through {own[0].name}")
        return ModelFiles(LocalFile(model), LocalFile(own[0]))
    if len(found) == 1 and list(model.parent.glob("*.zip")) == [model]:
        assumption = (
            f"{model.name} is assumed to be trained under VecNormalize, with the {found[0].name} beside it: "
            f"write {model.name}+{found[0].name} if so, and {model.name}+none if not"
        )
        return ModelFiles(LocalFile(model), LocalFile(found[0]), assumption)
    beside = f", although {', '.join(path.name for path in found[:3])} lies beside it" if found else ""
    assumption = (
        f"{model.name} is assumed not to be trained under VecNormalize{beside}. If it was, write "
        f"{model.name}+FILE.pkl to name its statistics; if it was trained in a wrapper such as "
        f"NormalizeObservation, give that wrapper. If it saw raw observations, say so with {model.name}+none"
    )
    return ModelFiles(LocalFile(model), None, assumption)


def _bare(path: Path) -> str:
    """The same for rl_model_100_steps.zip and its rl_model_vecnormalize_100_steps.pkl."""
    return re.sub(r"vec_?normali[sz]e|[\W_]", "", path.stem.lower())
