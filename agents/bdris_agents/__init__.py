"""What uses the environments: evaluation, datasets, training, and the `bdris` command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from ._extras import require

if TYPE_CHECKING:
    from ._datasets import collect, export_transitions
    from ._evaluation import benchmark, evaluate
    from ._training.differentiable import torch_weighted_sum_rate
    from ._training.loop import train
    from ._training.runs import load_policy
    from ._training.vec_env import SB3VecEnv

__all__ = [
    "SB3VecEnv",
    "benchmark",
    "collect",
    "evaluate",
    "export_transitions",
    "load_policy",
    "torch_weighted_sum_rate",
    "train",
]

# Loaded on first use, so that `bdris --help` is quick and the extras stay optional.
_HOMES = {
    "SB3VecEnv": "._training.vec_env",
    "benchmark": "._evaluation",
    "collect": "._datasets",
    "evaluate": "._evaluation",
    "export_transitions": "._datasets",
    "load_policy": "._training.runs",
    "torch_weighted_sum_rate": "._training.differentiable",
    "train": "._training.loop",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name].startswith("._training"):
        require("train")
    return getattr(import_module(_HOMES[name], __name__), name)
