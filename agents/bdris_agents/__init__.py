"""What uses the environments: evaluation, datasets, training, tuning, and the `bdris` command."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ._data import collect, export_transitions
    from ._figures import benchmark, plot_curves, record_score, sweep
    from ._networks import torch_decode, torch_observe, torch_score, torch_weighted_sum_rate
    from ._runs import load_policy
    from ._scoring import evaluate
    from ._training import SB3VecEnv, ScoreCallback, train
    from ._tuning import tune

__all__ = [
    "SB3VecEnv",
    "ScoreCallback",
    "benchmark",
    "collect",
    "evaluate",
    "export_transitions",
    "load_policy",
    "plot_curves",
    "record_score",
    "sweep",
    "torch_decode",
    "torch_observe",
    "torch_score",
    "torch_weighted_sum_rate",
    "train",
    "tune",
]

# Loaded on first use, so that `bdris --help` is quick and the extras stay optional.
_HOMES = {
    "SB3VecEnv": "._training",
    "ScoreCallback": "._training",
    "benchmark": "._figures",
    "collect": "._data",
    "evaluate": "._scoring",
    "export_transitions": "._data",
    "load_policy": "._runs",
    "plot_curves": "._figures",
    "record_score": "._figures",
    "sweep": "._figures",
    "torch_decode": "._networks",
    "torch_observe": "._networks",
    "torch_score": "._networks",
    "torch_weighted_sum_rate": "._networks",
    "train": "._training",
    "tune": "._tuning",
}
_EXTRAS = {"._networks": "train", "._runs": "train", "._training": "train", "._tuning": "tune"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    if _HOMES[name] in _EXTRAS:
        from ._jobs import require

        require(_EXTRAS[_HOMES[name]])
    return getattr(import_module(_HOMES[name], __name__), name)


def __dir__() -> list[str]:
    return sorted(__all__)
