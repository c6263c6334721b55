"""The network of `direct` as a policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import nn

from bdris_env import Config, ModelBasedPolicy, WorldView
from bdris_env._arguments import rate_model_in
from bdris_env._simulation import by_station
from bdris_solvers._numerics import Array

from .._networks import (
    DirectNetwork,
    KnownSlot,
    LinkNetwork,
    own_random_state,
    refuse_undecodable,
    standard_torch,
)


def new_network(config: Config, settings: Mapping[str, Any], corrected: bool, seed: int = 0) -> nn.Module:
    sizes = settings["width"], settings["channels"], settings["layers"]
    with own_random_state(seed):
        if rate_model_in(config).as_in_the_paper:
            return DirectNetwork(config, *sizes, corrected)
        return LinkNetwork(config, *sizes, settings.get("tries", 0))


class DirectPolicy(ModelBasedPolicy):
    """Reads the estimates themselves, since an observation has no features of a predicted channel."""

    def __init__(self, env: Any, network: nn.Module) -> None:
        super().__init__(env)
        refuse_undecodable(self.worlds[0].config, "direct", scored=False, circuits=True)
        for name in next(by_station(self.worlds))[0].part_entries:
            raise ValueError(f"direct only sets Θ and W, so its action cannot have the entries of {name}")
        self.network = network

    def act(self, world: WorldView) -> Array:
        return self._act_together([world])[0]

    def _act_together(self, worlds: Sequence[WorldView]) -> list[Array]:
        with torch.inference_mode(), standard_torch():
            slots = (KnownSlot.of(station, indices) for station, indices in by_station(worlds))
            return [action for slot in slots for action in self.network(slot).clamp(-1, 1).numpy()]
