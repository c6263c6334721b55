"""The network of `direct` as a policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch

from bdris_env import Config, ModelBasedPolicy, WorldView
from bdris_env._simulation import by_station
from bdris_solvers._numerics import Array

from .._networks import DirectNetwork, Slot, one_torch_thread, refuse_undecodable


def new_network(config: Config, settings: Mapping[str, Any], seed: int = 0) -> DirectNetwork:
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(seed)
        return DirectNetwork(config, settings["width"], settings["channels"], settings["layers"])


class DirectPolicy(ModelBasedPolicy):
    """Reads the estimates themselves, since an observation has no features of a predicted channel."""

    def __init__(self, env: Any, network: DirectNetwork) -> None:
        super().__init__(env)
        refuse_undecodable(self.worlds[0].config, "direct", scored=False)
        self.network = network

    def act(self, world: WorldView) -> Array:
        return self._act_together([world])[0]

    def _act_together(self, worlds: Sequence[WorldView]) -> list[Array]:
        with torch.inference_mode(), one_torch_thread():
            slots = (Slot.of(station, indices) for station, indices in by_station(worlds))
            return [action for slot in slots for action in self.network(slot).clamp(-1, 1).numpy()]
