"""Channels replayed from a user's file."""

import logging
from collections.abc import Mapping, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from numpy.random import Generator

from bdris_solvers import _checks as check
from bdris_solvers._files.load import OptionNeeded, RecordedChannels, load_channels, noise_power
from bdris_solvers._runtime import Array

from ._config import Config, check_names, make_config
from ._fading import Channels

_READER_OPTIONS = ("names", "users", "draw_axis", "axes", "conjugate")


@lru_cache(maxsize=1)
def _load(path: Path, version: object, options: tuple[str | None, ...]) -> RecordedChannels:
    """Evaluation builds many environments on one file; `version` notices when the file changes."""
    try:
        recording = load_channels(path, **dict(zip(_READER_OPTIONS, options)))
    except OptionNeeded as error:
        raise ValueError(error.spelt(f"channel_{error.option}")) from None
    logging.getLogger("bdris").warning("bdris: read %s", recording.description)
    return recording


def open_recording(arguments: Mapping[str, Any]) -> tuple[Config, RecordedChannels]:
    """Read `channel_file`, and take from it the sizes, noise, weights and direct link not given."""
    check_names(arguments)
    options = tuple(arguments.get(f"channel_{name}") for name in _READER_OPTIONS)
    for name, value in zip(_READER_OPTIONS, options):
        if not isinstance(value, str | None):
            raise ValueError(f"channel_{name} must be a string, not {value!r}")
    if not isinstance(arguments["channel_file"], str | Path):
        raise ValueError(f"channel_file must be a path, not {arguments['channel_file']!r}")
    path = Path(arguments["channel_file"]).expanduser()
    status = path.stat() if path.is_file() else None
    recording = _load(path, status and (status.st_ino, status.st_mtime_ns, status.st_size), options)

    (_, N, K), L = recording.H.shape, recording.E.shape[2]
    found: dict[str, Any] = {"num_elements": N, "num_antennas": L, "num_users": K}
    for name, size in found.items():
        if arguments.get(name, size) != size:
            raise ValueError(f"{name} is {arguments[name]}, but {path} has {size}: set {name}={size}")
    if arguments.get("direct_link") and recording.G is None:
        raise ValueError(f"direct_link is set, but {path} has no G")
    found |= {"direct_link": recording.G is not None, "weights": recording.weights}
    if "noise_dbm" not in arguments:
        power = 10 ** (
            check.number("tx_power_dbm", arguments.get("tx_power_dbm", Config.tx_power_dbm), -150, 150) / 10
        )
        found["noise_dbm"] = 10 * np.log10(noise_power(recording, None, power))
    return make_config(found | dict(arguments)), recording


class Replay:
    """Draws are sampled with replacement each slot. An episode follows one trajectory from a random slot.

    The evaluation part is the last `eval_fraction` of the draws or trajectories, or of a lone
    trajectory's slots.
    """

    def __init__(self, config: Config, recording: RecordedChannels) -> None:
        self.arrays = [recording.H, recording.E, recording.G if config.direct_link else None]
        self.slots = recording.slots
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
