"""The survey from which a `Site` is fitted. It has worlds of its own, which no episode ever meets."""

import warnings
from dataclasses import replace
from functools import lru_cache

import numpy as np

from bdris_solvers._files import RecordedChannels
from bdris_solvers._numerics import Array, one_blas_thread

from ..._station import Hops
from ..._world import Replay, World, open_recording
from .arguments import PilotArguments
from .site import Site

_DRAWS = 8192
_AT_ONCE = 256
_LAGS = 3
# Fewer draws are taken where that many would hold more numbers than this.
_MOST_ENTRIES = 1e7
_SEED = 20_210_701


def site_of(config: PilotArguments) -> Site:
    """Of a file, only the training part is surveyed."""
    recording = None if config.channel_file is None else open_recording(vars(config))[1]
    if recording is not None and config.channel_split == "all":
        warnings.warn(
            "the site's statistics come from the file's training part, which channel_split='all' plays too: "
            "for a fair score of lmmse, posterior or a network, use 'eval'",
            stacklevel=1,
        )
    # These change no channel, so tasks that differ only in them share a survey.
    plain = replace(
        config,
        soundings=None,
        sounding_patterns="random",
        beam_sounding=False,
        slot_symbols=None,
        pilot_noise_db=0.0,
        group_size=None,
        weights=None,
        reward=None,
        reward_parameters=None,
        parts=(),
        episode_length=min(_LAGS, config.episode_length),
        channel_seed=None,
        channel_split="train",
    )
    return _surveyed(plain, recording)


@lru_cache(maxsize=4)
@one_blas_thread
def _surveyed(config: PilotArguments, recording: RecordedChannels | None) -> Site:
    N, L, K = config.sizes
    world = World(config, recording)
    rngs = np.random.default_rng(_SEED).spawn(_AT_ONCE)
    by_slot: list[list[Hops]] = [[] for _ in range(1 + config.episode_length)]
    numbers: list[Array] = []
    for _ in range(max(1, int(min(_DRAWS, _MOST_ENTRIES / (N * (L + K)))) // _AT_ONCE)):
        by_slot[0].append(world.reset(rngs, rngs))
        if isinstance(world.model, Replay):
            numbers.append(world.model.indices)
        for later in by_slot[1:]:
            later.append(world.step())
    # A file's draw that came up twice would pass for evidence that its like is common.
    kept = np.unique(np.concatenate(numbers), return_index=True)[1] if numbers else slice(None)
    slots = [Hops(*map(np.concatenate, zip(*batches))).of(kept) for batches in by_slot]
    return Site(slots[0], slots[1:])
