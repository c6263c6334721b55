"""The networks of `direct` for soundings, as a policy."""

from collections.abc import Mapping, Sequence
from typing import Any

import torch

from bdris_env import Config, ModelBasedPolicy, WorldView
from bdris_env._simulation import by_station
from bdris_env._station import Station
from bdris_solvers._numerics import Array

from .._networks import Heard, ListeningNetwork, TrackingNetwork, own_random_state, standard_torch

LISTENERS = ("plain", "recurrent")


def new_listener(config: Config, settings: Mapping[str, Any], seed: int = 0) -> Any:
    refuse_other_actions(config, settings)
    with own_random_state(seed):
        if settings["listener"] == "recurrent":
            return TrackingNetwork(config, settings["width"])
        return ListeningNetwork(config, settings["width"], settings["layers"])


def refuse_other_actions(config: Config, settings: Mapping[str, Any]) -> None:
    obstacles = {
        "known channels": config.knows_the_channels,
        f"action_mode={config.action_mode!r}": config.action_mode != "matrix",
        "sounding_patterns='agent'": config.sounding_patterns == "agent" and settings["listener"] == "plain",
        f"objective={config.objective!r}": config.objective == "energy-efficiency",
        "parts": config.parts,
    }
    for obstacle in filter(obstacles.get, obstacles):
        raise ValueError(f"direct's {settings['listener']} network for soundings cannot have {obstacle}")


class ListeningPolicy(ModelBasedPolicy):
    """It keeps the network's memory. That starts anew with an episode, or after a slot that it has missed."""

    def __init__(self, env: Any, network: Any) -> None:
        super().__init__(env)
        self.network = network
        self._latest: dict[Station, tuple[tuple[int, int], int, Any, Array]] = {}

    def act(self, world: WorldView) -> Array:
        return self._act_together([world])[0]

    def _act_together(self, worlds: Sequence[WorldView]) -> list[Array]:
        return [action for station, own in by_station(worlds) for action in self._actions(station)[own]]

    def _actions(self, station: Station) -> Array:
        """For its whole batch. Asked again in the same slot, it gives the same."""
        heard = Heard.of(station)
        now = station.episode, station.time
        slot, age, memory, actions = self._latest.get(station, ((0, 0), 0, None, None))
        if slot == now and actions is not None:
            return actions
        age = age + 1 if slot == (station.episode, station.time - 1) else 0
        config: Any = station.config
        with torch.inference_mode(), standard_torch():
            memory = memory if age else self.network.blank(len(heard.weights))
            choice, memory = self.network(heard._replace(time=age), memory)
            actions = choice.actions(config)
        self._latest[station] = now, age, memory, actions
        return actions
