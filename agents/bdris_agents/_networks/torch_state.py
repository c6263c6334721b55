"""torch's global settings: those that our networks need, and leaving the user's as they were."""

import random
import threading
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext

import numpy as np
import torch

_generators = threading.RLock()


@contextmanager
def on_the_cpu() -> Iterator[None]:
    """Choosing a device slows every call of torch, so it is done only where the user has chosen another."""
    with nullcontext() if torch.get_default_device().type == "cpu" else torch.device("cpu"):
        yield


@contextmanager
def standard_torch(precision: torch.dtype = torch.float32) -> Iterator[None]:
    """Single precision, or another, on one thread of the CPU.

    The networks are small: more threads change the rounding, and wait for each other on a busy machine.
    """
    threads, dtype = torch.get_num_threads(), torch.get_default_dtype()
    torch.set_num_threads(1)
    torch.set_default_dtype(precision)
    try:
        with on_the_cpu():
            yield
    finally:
        torch.set_num_threads(threads)
        torch.set_default_dtype(dtype)


@contextmanager
def own_random_state(seed: int | None = None) -> Iterator[None]:
    """Inside, the global generators of Python, NumPy and torch's CPU are ours. Those of GPUs are not used.

    A process has only one set of them, so jobs in the threads of a Dask worker take turns here.
    """
    with _generators, torch.random.fork_rng(devices=[]):
        of_python = random.getstate()
        of_numpy = np.random.get_state()
        try:
            if seed is not None:
                seed_global_generators(seed)
            yield
        finally:
            random.setstate(of_python)
            np.random.set_state(of_numpy)


def seed_global_generators(seed: int) -> None:
    """As Stable-Baselines3 does, but for the GPUs, which `torch.manual_seed` would reseed too."""
    random.seed(seed)
    np.random.seed(seed)
    torch.default_generator.manual_seed(seed)
