"""Channels replayed from a user's file."""

import logging
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from bdris_solvers._files import (
    READER_OPTIONS,
    OptionNeeded,
    Options,
    RecordedChannels,
    UnitNeeded,
    file_list,
    noise_power,
    read_channels,
    receivers_in,
    users_noises,
    users_weights,
)
from bdris_solvers._numerics import Array, check

from .._arguments import Arguments, checked_points, one_for_each_surface
from .fading import Channels


@lru_cache(maxsize=1)
def _load(
    paths: tuple[Path, ...], versions: object, options: tuple[str | None, ...], overridden: tuple[str, ...]
) -> RecordedChannels:
    """Evaluation builds many environments on one file; `versions` notices when a file changes."""
    try:
        recording = read_channels(paths, Options.checked(*options), overridden)
    except UnitNeeded as error:
        raise ValueError(error.in_dbm("noise_dbm")) from None
    except OptionNeeded as error:
        raise error.with_prefix("channel_") from None
    logging.getLogger("bdris").warning("bdris: read %s", recording.description)
    return recording


@lru_cache(maxsize=1)
def _noise_dbm(recording: RecordedChannels, power_dbm: float, given: tuple[float, ...] | None) -> Array:
    """Cached, so that the levels are told once."""
    noise, levels = noise_power(recording, power_dbm, given, ("tx_power_dbm", "noise_dbm"))
    logging.getLogger("bdris").warning("bdris: %s", levels)
    return 10 * np.log10(noise)


def open_recording(arguments: Mapping[str, Any]) -> tuple[dict[str, Any], RecordedChannels]:
    """Read `channel_file`, and add its sizes, surfaces, noise, weights and direct link unless given."""
    options = tuple(arguments.get(f"channel_{name}") for name in READER_OPTIONS)
    for name, value in zip(READER_OPTIONS, options):
        if not isinstance(value, str | None):
            raise ValueError(f"channel_{name} must be a string, not {value!r}")
    paths = tuple(file_list(arguments["channel_file"]))
    statuses = [path.stat() for path in paths if path.is_file()]
    versions = tuple((status.st_ino, status.st_mtime_ns, status.st_size) for status in statuses)
    overridden = tuple(name.removesuffix("_dbm") for name in ("noise_dbm", "weights") if name in arguments)
    recording, path = _load(paths, versions, options, overridden), " + ".join(map(str, paths))

    _, N, L = recording.E.shape
    eavesdroppers = arguments.get("num_eavesdroppers", Arguments.num_eavesdroppers)
    targets = arguments.get("num_targets", Arguments.num_targets)
    model = receivers_in(recording, arguments.get("user_antennas"), eavesdroppers, targets, _argument)
    K = model.users
    points = _surface_positions(arguments, recording, path)
    surfaces = len(one_for_each_surface(points))
    if N % surfaces:
        raise ValueError(f"{path} has {N} elements, which {surfaces} surfaces cannot share equally")
    found: dict[str, Any] = {"num_elements": N // surfaces, "num_antennas": L, "num_users": K}
    for name, size in found.items():
        if arguments.get(name, size) != size:
            each = f" for each of {surfaces} surfaces" * (surfaces > 1 and name == "num_elements")
            raise ValueError(f"{name} is {arguments[name]}, but {path} has {size}{each}: set {name}={size}")
    if arguments.get("direct_link") and recording.G is None:
        raise ValueError(f"direct_link is set, but {path} has no G")
    found |= {"direct_link": recording.G is not None, "weights": users_weights(model, recording.weights)}
    found |= {"user_antennas": model.antennas, "surface_position_m": points}
    power = check.number("tx_power_dbm", arguments.get("tx_power_dbm", Arguments.tx_power_dbm), -150, 150)
    given = (
        tuple(model.noises(check.per_user("noise_dbm", arguments["noise_dbm"], K)))
        if "noise" in overridden
        else None
    )
    found["noise_dbm"] = users_noises(model, _noise_dbm(recording, power, given))
    return found | dict(arguments), recording


def _argument(option: str) -> str:
    return f"channel_{option}" if option in READER_OPTIONS else option


def _surface_positions(arguments: Mapping[str, Any], recording: RecordedChannels, path: str) -> Any:
    """With a file they only count the surfaces, so the axis S can stand in for them."""
    unstated = [Arguments.surface_position_m] * (recording.surfaces or 1)
    points = checked_points("surface_position_m", arguments.get("surface_position_m", unstated), several=True)
    if recording.surfaces not in (None, count := len(one_for_each_surface(points))):
        raise ValueError(
            f"surface_position_m counts {count}, but the axis S of {path} counts {recording.surfaces} "
            "surfaces: give a position for each"
        )
    return points


class Replay:
    """Draws are sampled with replacement each slot. An episode follows one trajectory from a random slot.

    The evaluation part is the last `eval_fraction` of the draws or trajectories, or of a lone
    trajectory's slots.
    """

    def __init__(self, config: Arguments, recording: RecordedChannels) -> None:
        self.arrays = [recording.H, recording.E, recording.G if config.direct_link else None]
        self.slots, self.indices = recording.slots, np.zeros(1, int)
        self.needed = config.warm_up_slots + config.episode_length
        lone = self.slots == len(recording.H)
        unit = 1 if lone else self.slots or 1
        count = len(recording.H) // unit
        boundary = count - max(1, round(config.eval_fraction * count))
        first, last = {"all": (0, count), "train": (0, boundary), "eval": (boundary, count)}[
            config.channel_split
        ]
        if config.channel_split != "all" and boundary < 1:
            raise ValueError(
                f"{config.channel_file} has too few draws to split with eval_fraction {config.eval_fraction}"
            )
        if lone:
            self.slots = last - first
        self.starts = np.arange(first, first + 1 if lone else last) * unit
        if self.slots is not None and self.slots < self.needed:
            raise ValueError(
                f"an episode needs {self.needed} slots, but the trajectories of {config.channel_file} have "
                f"{self.slots}: set episode_length to at most {self.slots - config.warm_up_slots}"
            )
        # From the training part, so that both parts scale their observations alike and nothing leaks.
        training = slice(max(boundary, 1) * unit)
        self.rms = tuple(
            1.0 if array is None else float(np.sqrt(np.mean(np.abs(array[training]) ** 2))) or 1.0
            for array in self.arrays
        )

    def reset(self, rngs: Sequence[Generator], positions: Array) -> Channels:
        self.rngs = rngs
        self.indices = self._draw_starts()
        if self.slots is not None:
            self.ends = self.indices + self.slots - 1
            self.indices = self.indices + [rng.integers(self.slots - self.needed + 1) for rng in rngs]
        self.shown = 0
        return self._channels()

    def step(self, positions: Array) -> Channels:
        if self.slots is None:
            self.indices = self._draw_starts()
        elif self.shown >= self.needed:
            raise RuntimeError("the recorded trajectory has ended: call reset")
        else:
            # The observation after the last step repeats the last slot where there is no next one.
            self.indices = np.minimum(self.indices + 1, self.ends)
        self.shown += 1
        return self._channels()

    def source(self, world: int) -> int:
        """The number of the draw or trajectory that `world` is on."""
        return int(np.searchsorted(self.starts, self.indices[world], side="right")) - 1

    def _draw_starts(self) -> Array:
        return self.starts[[rng.integers(len(self.starts)) for rng in self.rngs]]

    def _channels(self) -> Channels:
        H, E, G = self.arrays
        assert H is not None and E is not None
        return Channels(H[self.indices], E[self.indices], None if G is None else G[self.indices])
