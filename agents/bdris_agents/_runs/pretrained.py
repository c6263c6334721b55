"""The agents that come with the package: for each task, an archive of weights and of what made them."""

import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import nn

from bdris_env._simulation import unwrap
from bdris_solvers._numerics import Array

from .._jobs import atomic
from .._networks import actor_for, one_torch_thread
from .direct import DirectPolicy, new_network
from .matching import checked_match, mismatches
from .trained import TrainedPolicy
from .unfolded import UnfoldedNetwork, UnfoldedPolicy
from .weights import fill, read_weights, save_weights

SHIPPED = Path(__file__).with_name("agents")
_RUN = "run.json"


class ActorPolicy:
    """The mean action of a `users` or `matrices` network, without the SB3 model that it was trained in."""

    def __init__(self, actor: nn.Module, size: int, action_map: tuple[Any, Any]) -> None:
        self.network, self._size, self._action_map = actor, size, action_map

    def predict(
        self, observation: Array, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, None]:
        seen = np.array(observation, np.float32)
        if seen.ndim not in (1, 2) or seen.shape[-1] != self._size:
            raise ValueError(f"an observation has {self._size} entries, but this has the shape {seen.shape}")
        if not deterministic:
            raise ValueError("a pretrained agent keeps no exploration noise: use deterministic=True")
        with torch.inference_mode(), one_torch_thread():
            action = self.network(torch.from_numpy(seen).reshape(-1, self._size)).clamp(-1, 1).numpy()
        scale, offset = self._action_map
        return (scale * action.reshape(*seen.shape[:-1], -1) + offset).astype(np.float32), None


def ship(policy: Any, run: Mapping[str, Any], command: str, folder: Path = SHIPPED) -> None:
    """Store the `policy` of a `run` as its task's agent."""
    network = policy.model.policy.mlp_extractor.actor if isinstance(policy, TrainedPolicy) else policy.network
    with atomic(folder / f"{run['env_id']}.npz") as temporary:
        save_weights(network, temporary)
        with zipfile.ZipFile(temporary, "a") as archive:
            archive.writestr(_RUN, json.dumps({**run, "command": command}, indent=1))


def _run_in(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read(_RUN))


def load_pretrained(env: Any, allow_mismatch: bool) -> Any:
    """The agent whose task is the nearest to `env`. Its `command` trains it again."""
    wrapped = unwrap(env)[0]
    ours, runs = wrapped.env, {path: _run_in(path) for path in sorted(SHIPPED.glob("*.npz"))}

    def distance(path: Path) -> list[int]:
        return [len(mismatches(runs[path]["config"], ours.config, algo)) for algo in (runs[path]["algo"], "")]

    run = runs[path := min(runs, key=distance)]
    source, settings = f"the pretrained agent of {run['env_id']}", run["settings"]
    changed = checked_match(run, ours.config, source, allow_mismatch)
    policy: Any
    if run["algo"] == "direct":
        policy = DirectPolicy(env, new_network(ours.config, settings))
    elif run["algo"] == "unfolded":
        policy = UnfoldedPolicy(env, UnfoldedNetwork(settings["layers"]))
    else:
        wrapped.refuse_changed_observations()
        if (ours.config.observation_mode, ours.config.action_mode) != (
            "features",
            run["config"]["action_mode"],
        ):
            raise ValueError(f"the observations or actions of {source} have another size here ({changed})")
        layout = {name: (part.start, part.stop) for name, part in ours.observation_layout.items()}
        with torch.random.fork_rng(devices=[]):
            actor = actor_for(settings["network"], layout, settings["width"], "power" in ours.action_layout)[
                0
            ]
        policy = ActorPolicy(actor, wrapped.sizes()[0][0], wrapped.action_map())
    fill(policy.network, read_weights(path), source, changed)
    policy.command = run["command"]
    return policy
