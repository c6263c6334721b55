"""`check_part`, which tries a user's part as Gymnasium's `check_env` tries an environment."""

import pickle
import warnings
from collections.abc import Iterator, Sequence
from copy import deepcopy
from importlib.util import find_spec
from typing import Any

import cloudpickle
import gymnasium as gym
import numpy as np
from gymnasium.spaces import Box

from bdris_solvers._numerics import Array, check

from .._arguments import checked_parts, methods_in
from .._step import PartError, Signals, check_derivatives
from .making import registered_ids
from .simulator import Simulator, Step

_SEEDS = (0, 1, 2)
_SLOTS = 8


def check_part(part: Any, env_id: str = "BDRIS-Mobile-v1", **arguments: Any) -> None:
    """Play a few slots with a part, and raise a `ValueError` that names its first mistake.

    It checks shapes and finite values, also at the ends of the action's range, and that state changes only in
    `reset` and `advance`. A seed must repeat an episode, a batch must equal single environments, and a copy
    must go on as the original does. If torch is installed, a warning says where the part cannot be
    differentiated, since `autodiff` then cannot play.

    Args:
        part: a subclass of `Part`, its "module:name", or anything else that the argument `parts` takes.
        env_id: the task to try it in.
        arguments: changes to the task's arguments. Any `parts` among them come before this one.

    Returns:
        None, if all is well.

    Example:
        >>> import bdris_env
        >>> class Summed(bdris_env.Part):
        ...     def rates(self, slot):
        ...         return slot.rates.sum(1)
        >>> bdris_env.check_part(Summed)
        Traceback (most recent call last):
        bdris_env._step.hosting.PartError: Summed.rates: the rates (batch, K) must have shape (3, 4), not (3,)
    """
    check.choice("environment", env_id, registered_ids())
    arguments = gym.spec(env_id).kwargs | arguments
    chosen = checked_parts(part)
    if not chosen:
        raise ValueError("give a part to check")
    arguments["parts"] = [arguments.get("parts"), chosen]
    name = " or ".join(each.name for each in chosen)
    batch = Simulator(arguments, len(_SEEDS))
    for host in batch.scorekeeper.users_hosts:
        host.watched = True
    actions = _actions(batch)
    episode = _episode(batch, _SEEDS, actions)
    if not _same(episode, _episode(batch, _SEEDS, actions)):
        raise PartError(
            f"{name} gives another episode for the same seed: set all of its state in reset, and draw only "
            "from the rngs that reset is given, or with slot.normal"
        )
    single = Simulator(arguments, 1)
    for world, seed in enumerate(_SEEDS):
        if not _same(episode[[world]], _episode(single, [seed], actions[:, [world]])):
            raise PartError(
                f"{name} gives a world of a batch other results than it gives alone: let world i draw from "
                "rngs[i] only, and take no sum or mean over the first axis"
            )
    _check_copies(name, batch, actions)
    if find_spec("torch") and methods_in(chosen) & {"expect", "send", "rates", "reward"}:
        _warn_unless_differentiable(batch)


def _actions(simulator: Simulator) -> Array:
    """For each slot and world. The parts' entries are zero, then at each end of their range, then random."""
    station = simulator.station
    space = deepcopy(station.action_space)
    space.seed(0)
    count = min(_SLOTS, simulator.config.episode_length)
    actions = np.array([space.sample() for _ in range(count * len(_SEEDS))], float)
    actions = actions.reshape(count, len(_SEEDS), -1)
    if isinstance(space, Box):
        for own in station.part_entries.values():
            actions[:3, :, own] = np.reshape([0, 1, -1], (3, 1, 1))[:count]
    return actions


def _numbers_in(step: Step) -> Iterator[Array]:
    for values in (step.observations, step.rewards, *step.info.values()):
        yield values.reshape(len(values), -1)


def _played(simulator: Simulator, actions: Array) -> Array:
    """All the numbers that each world gives, in a row."""
    return np.hstack([numbers for each in actions for numbers in _numbers_in(simulator.step(each.copy()))])


def _episode(simulator: Simulator, seeds: Sequence[int], actions: Array) -> Array:
    observations = simulator.reset([np.random.default_rng(seed) for seed in seeds])
    return np.hstack([observations, _played(simulator, actions)])


def _same(first: Array, second: Array) -> bool:
    return np.allclose(first, second, rtol=1e-5, atol=1e-30)


def _check_copies(name: str, simulator: Simulator, actions: Array) -> None:
    _episode(simulator, _SEEDS, actions[:1])
    try:
        copy = pickle.loads(cloudpickle.dumps(simulator))
    except (TypeError, pickle.PicklingError) as error:
        raise PartError(f"{name} keeps state that cannot be copied to a worker: {error}") from None
    if not _same(_played(simulator, actions[-2:]), _played(copy, actions[-2:])):
        raise PartError(f"a copy of {name} goes on differently: keep its state on self, and not in a module")


def _warn_unless_differentiable(simulator: Simulator) -> None:
    station = simulator.station
    simulator.reset([np.random.default_rng(seed) for seed in _SEEDS])
    rng = np.random.default_rng(0)
    entries = {
        name: rng.uniform(-0.5, 0.5, own.shape) for name, own in station.idle_entries(len(_SEEDS)).items()
    }
    signals = Signals(station.scales, station.scales.at_ports(simulator.truth), station.held)
    setting = simulator.setting(entries, simulator.scorekeeper.draws)
    try:
        check_derivatives(simulator.scorekeeper.users_hosts, signals, setting)
    except PartError as error:
        warnings.warn(f"autodiff and torch_score cannot use this part. With torch, {error}", stacklevel=3)
