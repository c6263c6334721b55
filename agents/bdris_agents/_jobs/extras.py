"""Optional dependencies."""

from importlib.util import find_spec

_MODULES = {
    "train": ("torch", "stable_baselines3", "tensorboard"),
    "data": ("minari", "PIL"),
    "tune": ("optuna",),
    "cluster": ("distributed",),
}


def has_extra(extra: str) -> bool:
    return all(map(find_spec, _MODULES[extra]))


def require(extra: str) -> None:
    for module in _MODULES[extra]:
        if find_spec(module) is None:
            raise ModuleNotFoundError(
                f'this needs {module}: run pip install ".[{extra}]" in a bdris-env checkout'
            )
