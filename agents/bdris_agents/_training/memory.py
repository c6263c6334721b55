"""Refusing a training run that this machine has no room for, before anything is written."""

import contextlib
import os
import sys
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import torch

from bdris_env import BDRISEnv

from .learner import Job, Learner
from .learners import learner_for

_CONTAINERS_LIMIT = Path("/sys/fs/cgroup/memory.max")
# A weight has a gradient and Adam's two moments, each of four bytes.
_BYTES_A_WEIGHT = 16
# A backward pass was measured to peak at nearly twice what its forward pass has kept.
_PEAK_OVER_KEPT = 2


def _room_bytes() -> float:
    """The machine's memory, or what this process may have of it. It is infinite where we cannot tell."""
    if sys.platform == "win32":
        return np.inf
    import resource

    limits = [os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")]
    limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    with contextlib.suppress(OSError, ValueError):
        limits.append(int(_CONTAINERS_LIMIT.read_text(encoding="ascii")))
    return min(limit for limit in limits if limit > 0)


def _refusal(what: str, settings: Mapping[str, Any], names: tuple[str, ...], room: float) -> ValueError:
    causes = " or ".join(f"{name}={settings[name]}" for name in names if name in settings)
    return ValueError(
        f"{what} would not fit in the {room / 2**30:.1f} GiB of memory that there are: lower {causes}, or "
        "make the task smaller"
    )


def refuse_a_large_job(job: Job, env: BDRISEnv) -> None:
    _refuse_large_settings(job.settings, env)
    learner = learner_for(job.algo, env.config)
    if learner.differentiates_the_task:
        _refuse_a_large_gradient(job, learner)
        job.scenario.make_vec(job.settings["batch_size"])
    else:
        job.scenario.make_vec(job.settings.get("num_envs", 1))


def _refuse_large_settings(settings: Mapping[str, Any], env: BDRISEnv) -> None:
    """The sizes here are the least that each thing needs, so no run that would fit is refused."""
    observation = max(entries.stop for entries in env.observation_layout.values())
    sample_bytes = 4 * (observation + max(entries.stop for entries in env.action_layout.values()))
    widest = max(settings.get(name, 1) for name in ("width", "channels"))
    depth = settings.get("layers", 1) + settings.get("tries", 0)
    weights = depth * widest**2 + observation * settings.get("critic_width", 0)
    rollout = settings.get("num_envs", 0) * settings.get("n_steps", 0)
    # A batch is cut from a rollout where there is one, and `value` cuts it from its episodes.
    batch = 0 if "n_epochs" in settings else settings["batch_size"]
    kept = min(settings.get("buffer_size", 0), settings["steps"])
    needs = {
        "the network": (_BYTES_A_WEIGHT * weights, ("width", "critic_width", "channels", "layers", "tries")),
        "a rollout": (sample_bytes * rollout, ("num_envs", "n_steps")),
        "a batch": ((sample_bytes + 4 * widest) * batch, ("batch_size",)),
        "the replay buffer": (sample_bytes * kept, ("buffer_size",)),
        "the list of checkpoints": (8 * settings["evaluations"], ("evaluations",)),
    }
    room = _room_bytes()
    for what, (num_bytes, names) in needs.items():
        if num_bytes > room:
            raise _refusal(what, settings, names, room)


def _refuse_a_large_gradient(job: Job, kind: type[Learner]) -> None:
    """One step on one world shows what each of a batch keeps."""
    room = _room_bytes()
    allowed_bytes = room / (_PEAK_OVER_KEPT * job.settings["batch_size"])
    counted: set[int] = set()

    def count(tensor: torch.Tensor) -> torch.Tensor:
        nonlocal allowed_bytes
        storage = tensor.untyped_storage()
        shared_by_the_batch = isinstance(tensor if tensor._base is None else tensor._base, torch.nn.Parameter)
        if not shared_by_the_batch and storage.data_ptr() not in counted:
            counted.add(storage.data_ptr())
            allowed_bytes -= storage.nbytes()
        if allowed_bytes < 0:
            raise _refusal("a gradient step", job.settings, ("batch_size", "layers", "n_steps"), room)
        return tensor.detach()

    learner = kind(replace(job, settings=job.settings | {"batch_size": 1}))
    with torch.autograd.graph.saved_tensors_hooks(count, lambda tensor: tensor):
        learner.advance(0, 1, lambda steps: None)
