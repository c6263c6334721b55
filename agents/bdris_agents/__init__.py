"""What uses the environments: evaluation, datasets, training, and the `bdris` command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._data import collect, export_transitions
    from ._figures import sweep
    from ._networks import torch_decode, torch_score, torch_weighted_sum_rate
    from ._runs import load_policy
    from ._scoring import benchmark, evaluate
    from ._training import SB3VecEnv, train

__all__ = [
    "SB3VecEnv",
    "benchmark",
    "collect",
    "evaluate",
    "export_transitions",
    "load_policy",
    "sweep",
    "torch_decode",
    "torch_score",
    "torch_weighted_sum_rate",
    "train",
]

# Loaded on first use, so that `bdris --help` is quick and the extras stay optional.
_HOMES = {
    "SB3VecEnv": "._training",
    "benchmark": "._scoring",
    "collect": "._data",
    "evaluate": "._scoring",
    "export_transitions": "._data",
    "load_policy": "._runs",
    "sweep": "._figures",
    "torch_decode": "._networks",
    "torch_score": "._networks",
    "torch_weighted_sum_rate": "._networks",
    "train": "._training",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] in ("._networks", "._runs", "._training"):
        from ._jobs import require

        require("train")
    return getattr(import_module(_HOMES[name], __name__), name)
