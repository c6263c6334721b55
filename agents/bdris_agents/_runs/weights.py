"""A network's weights as NumPy arrays in a zip archive, which loads without running any code."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn


def save_weights(network: nn.Module, path: Path) -> None:
    arrays: dict[str, Any] = {name: values.numpy() for name, values in network.state_dict().items()}
    with path.open("wb") as file:
        np.savez(file, **arrays)


def read_weights(path: Any) -> dict[str, torch.Tensor]:
    with path.open("rb") as file, np.load(file, allow_pickle=False) as arrays:
        return {name: torch.from_numpy(arrays[name]) for name in arrays if not name.endswith(".json")}


def fill(network: nn.Module, weights: Mapping[str, torch.Tensor], source: object, changed: str = "") -> None:
    try:
        network.load_state_dict(weights)
    except RuntimeError:
        raise ValueError(
            f"the observations or actions of {source} have another size here ({changed})"
        ) from None
