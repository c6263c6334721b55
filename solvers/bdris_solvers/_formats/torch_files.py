"""Files of `torch.save`, read with `weights_only=True` alone."""

import pickle
import warnings
import zipfile
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._numerics import Array, check
from .variable import EMPTY, OBJECT, TEXT, Budget, Cell, Node, numeric


def tree(path: Path, archive: zipfile.ZipFile) -> Node:
    try:
        import torch
    except ImportError:
        raise ModuleNotFoundError(
            'this needs torch: run pip install ".[train]" in a bdris-env checkout'
        ) from None
    if torch.__version__ < "2.6":  # torch's version compares as a version
        raise ValueError("before torch 2.6, weights_only could be made to run code: upgrade torch")
    check.memory("its tensors", sum(member.file_size for member in archive.infolist()))
    try:
        with warnings.catch_warnings(action="ignore"), torch.sparse.check_sparse_tensor_invariants():
            content = torch.load(path, "cpu", weights_only=True)
    except pickle.UnpicklingError:
        raise ValueError(
            "it holds more than tensors, numbers, lists and dictionaries, and loading that could run code: "
            "save only tensors"
        ) from None
    return _node(content, Budget())


def _node(value: Any, budget: Budget) -> Node:
    import torch

    with budget.node():
        if isinstance(value, dict):
            return {str(name): _node(member, budget) for name, member in value.items()}
        if isinstance(value, list | tuple):
            return Cell((len(value),), [_node(member, budget) for member in value])
    if isinstance(value, torch.Tensor) and not (value.is_quantized or value.is_meta or value.is_nested):
        return numeric(value.shape, value.is_complex(), partial(_values, value), value.dtype == torch.bool)
    if isinstance(value, int | float | complex):
        return numeric((), isinstance(value, complex), lambda: np.array(value), isinstance(value, bool))
    return EMPTY if value is None else TEXT if isinstance(value, str | bytes) else OBJECT


def _values(tensor: Any) -> Array:
    tensor = tensor.detach().to_dense()
    return (tensor.cdouble() if tensor.is_complex() else tensor.double()).numpy(force=True)
