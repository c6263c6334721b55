"""The agents that come with the package: for each task, an archive of weights and of what made them."""

import contextlib
import json
import warnings
import zipfile
from collections.abc import Callable, Mapping
from copy import deepcopy
from functools import cached_property, partial
from pathlib import Path
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from numpy.typing import ArrayLike
from torch import nn

from bdris_env import Config, ModelBasedPolicy, WorldView
from bdris_env._arguments import link_switches
from bdris_env._parts import configures, unchecked_config, whole_numbers_in
from bdris_env._simulation import by_station, station_of, unwrap
from bdris_solvers._numerics import Array

from .._jobs import atomic
from .._networks import DENSE_NETWORKS, actor_for, dense_actor, own_random_state, standard_torch
from .matching import checked_match, mismatches
from .readers import READERS
from .trained import TrainedPolicy
from .weights import fill, read_weights, save_weights

SHIPPED = Path(__file__).with_name("agents")
_STAND_INS = Path(__file__).with_name("stand_in_agents")
_RUN = "run.json"


class ActorPolicy:
    """The mean action of a network, without the SB3 model that it was trained in."""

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
        with torch.inference_mode(), standard_torch():
            action = self.network(torch.from_numpy(seen).reshape(-1, self._size)).clamp(-1, 1).numpy()
        scale, offset = self._action_map
        return (scale * action.reshape(*seen.shape[:-1], -1) + offset).astype(np.float32), None


class _WithStandIn(ModelBasedPolicy):
    """Where a release had an agent that took any observation, that one stands in for the present `reader`."""

    has_stand_in = True

    def __init__(self, env: Any, reader: Any, load_stand_in: Callable[[], ActorPolicy]) -> None:
        super().__init__(env)
        self.reader, self.network, self._load_stand_in = reader, reader.network, load_stand_in

    def act(self, world: WorldView) -> Array:
        return self.reader.act(world)

    @cached_property
    def _stand_in(self) -> ActorPolicy:
        return self._load_stand_in()

    def predict(
        self, observation: ArrayLike, state: Any = None, episode_start: Any = None, deterministic: bool = True
    ) -> tuple[Array, None]:
        if self._is_present(np.asarray(observation)):
            return self.reader.predict(observation)
        action = self._stand_in.predict(np.asarray(observation), deterministic=deterministic)
        warnings.warn(
            "the pretrained agent reads the environment that it was loaded for, and this is not that one's "
            "present observation: a weaker agent acts on it instead",
            stacklevel=2,
        )
        return action

    def _is_present(self, observation: Array) -> bool:
        stations = list(by_station(self.worlds))
        if not all(station.episode for station, _ in stations):
            return False
        present = [
            station.observer.observe(station.known, station.demand, station.held)[own]
            for station, own in stations
        ]
        return np.array_equal(np.concatenate(present, axis=None), observation.ravel())


def _actor_of(policy: TrainedPolicy, run: Mapping[str, Any]) -> nn.Module:
    networks = policy.model.policy
    if run["settings"]["network"] not in DENSE_NETWORKS:
        return networks.mlp_extractor.actor
    if "observation_scale" not in run["settings"]:
        raise ValueError("a dense network is shipped without statistics, so it needs an observation_scale")
    actor = deepcopy(nn.Sequential(*networks.mlp_extractor.policy_net, networks.action_net))
    actor.state_dict()["0.weight"].mul_(run["settings"]["observation_scale"])  # it gets raw observations
    return actor


def ship(policy: Any, run: Mapping[str, Any], command: str, folder: Path = SHIPPED) -> None:
    """Store the `policy` of a `run` as the agent of its task, and of its action mode if that is another."""
    usual, mode = (
        gym.spec(run["env_id"]).kwargs.get("action_mode", Config.action_mode),
        run["config"]["action_mode"],
    )
    with atomic(folder / f"{run['env_id']}{'' if mode == usual else f'-{mode}'}.npz") as temporary:
        save_weights(
            _actor_of(policy, run) if isinstance(policy, TrainedPolicy) else policy.network, temporary
        )
        with zipfile.ZipFile(temporary, "a") as archive:
            archive.writestr(_RUN, json.dumps({**run, "command": command}, indent=1))


def _run_in(path: Path) -> dict[str, Any]:
    with zipfile.ZipFile(path) as archive:
        return json.loads(archive.read(_RUN))


def _kind(config: Config) -> tuple[Any, ...]:
    actions = configures(config), config.action_mode == "modes", config.knows_the_channels
    return link_switches(config), config.num_surfaces > 1, *actions


def nearest_pretrained(config: Config) -> tuple[Path, dict[str, Any]]:
    """The file and the run of the agent whose task is the nearest."""
    runs = {path: _run_in(path) for path in sorted(SHIPPED.glob("*.npz"))}

    def distance(path: Path) -> list[int]:
        """An agent for the same kind of task comes first, since no other has the right actions."""
        then = runs[path]["config"]
        other_kind = _kind(unchecked_config(then)) != _kind(config)
        lacks_its_part = not then.get("parts", {}).keys() <= {part.name for part in config.parts}
        return [
            lacks_its_part,
            other_kind,
            *(len(mismatches(then, config, algo)) for algo in (runs[path]["algo"], "")),
        ]

    path = min(runs, key=distance)
    return path, runs[path]


def load_pretrained(env: Any, allow_mismatch: bool) -> Any:
    """The agent whose task is the nearest to `env`. Its `command` trains it again."""
    config = unwrap(env)[0].env.config
    path, run = nearest_pretrained(config)
    return _loaded(path, env, checked_match(run, config, _name_of(run), allow_mismatch))


def _name_of(run: Mapping[str, Any]) -> str:
    return f"the pretrained agent of {run['env_id']}"


def _loaded_if_it_fits(path: Path, env: Any, changed: str) -> Any:
    with contextlib.suppress(ValueError):
        return _loaded(path, env, changed)


@standard_torch()
@own_random_state()
def _loaded(path: Path, env: Any, changed: str) -> Any:
    run, wrapped = _run_in(path), unwrap(env)[0]
    ours, source, settings = wrapped.env, _name_of(run), run["settings"]
    policy: Any
    weights, stand_in = read_weights(path), _STAND_INS / path.name
    if reader := READERS.get(run["algo"]):
        try:
            policy = reader.policy(env, settings, weights)
        except ValueError:
            if not (changed and stand_in.exists() and (weaker := _loaded_if_it_fits(stand_in, env, changed))):
                raise
            warnings.warn(f"{source} cannot play here ({changed}), so a weaker agent does", stacklevel=1)
            return weaker
        if stand_in.exists():
            policy = _WithStandIn(env, policy, partial(_loaded, stand_in, env, changed))
    else:
        wrapped.refuse_changed_observations()
        then = unchecked_config(run["config"])
        kinds = [
            (each.observation_mode, each.action_mode, whole_numbers_in(each)) for each in (ours.config, then)
        ]
        new_entries = station_of(ours).part_entries.keys() - run["config"].get("parts", {}).keys()
        if kinds[0] != kinds[1] or (configures(then) and new_entries):
            raise ValueError(f"the observations or actions of {source} have another size here ({changed})")
        layout = {name: (part.start, part.stop) for name, part in ours.observation_layout.items()}
        [observations], [actions] = wrapped.sizes()
        if settings["network"] in DENSE_NETWORKS:
            actor: nn.Module = dense_actor(settings["network"], observations, settings["width"], actions)
        else:
            actor, _ = actor_for(
                settings["network"], layout, settings["width"], "power" in ours.action_layout
            )
        policy = ActorPolicy(actor, observations, wrapped.action_map())
    fill(policy.network, weights, source, changed)
    policy.command = run["command"]
    return policy
