"""The network of `warm-start` as a policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch
from torch import Tensor

from bdris_env import Config, ModelBasedPolicy, WorldView
from bdris_env._arguments import hardware_in
from bdris_env._simulation import by_station
from bdris_env._station import Station
from bdris_solvers._numerics import Array

from .._networks import KnownSlot, StepNetwork, own_random_state, standard_torch


def new_step_network(settings: Mapping[str, Any], seed: int = 0) -> StepNetwork:
    with own_random_state(seed):
        return StepNetwork(settings["width"])


def refuse_other_surfaces(config: Config) -> None:
    hardware = hardware_in(config)
    if not (hardware.as_designed and hardware.keeps_channel):
        raise ValueError(
            "warm-start projects onto symmetric unitary matrices, so it cannot have a limited circuit, "
            "coupling or a non-reciprocal surface"
        )


def stepped(network: StepNetwork, slot: KnownSlot, theta: Tensor, W: Tensor) -> tuple[Tensor, Tensor, Tensor]:
    return network(slot.H[:, 0], slot.E, slot.G[:, 0], slot.weights, theta, W)


def held_by(station: Station, worlds: list[int]) -> tuple[Tensor, Tensor]:
    held = station.held.of(worlds)
    return torch.from_numpy(held.theta), torch.from_numpy(held.W)


def actions_for(station: Station, worlds: list[int], theta: Tensor, W: Tensor) -> Array:
    asked = station.builder.configuration(
        theta.detach().numpy(), W.detach().contiguous().numpy(), station.known.E[worlds]
    )
    return next(station.encoder(worlds, None).candidates(asked)).actions


class WarmStartPolicy(ModelBasedPolicy):
    """Reads what a `channels` observation holds: the estimates, the weights and the held (Θ, W)."""

    def __init__(self, env: Any, network: StepNetwork) -> None:
        super().__init__(env)
        refuse_other_surfaces(self.worlds[0].config)
        self.network = network

    def act(self, world: WorldView) -> Array:
        return self._act_together([world])[0]

    def _act_together(self, worlds: Sequence[WorldView]) -> list[Array]:
        actions: list[Array] = []
        for station, own in by_station(worlds):
            with torch.inference_mode(), standard_torch():
                theta, _, W = stepped(self.network, KnownSlot.of(station, own), *held_by(station, own))
            actions.extend(actions_for(station, own, theta, W))
        return actions
