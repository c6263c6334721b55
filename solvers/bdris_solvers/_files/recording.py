"""Channels as they were read from files."""

from dataclasses import dataclass

from .._numerics import Array


@dataclass(frozen=True, eq=False)
class RecordedChannels:
    """H (draws, N, K), E (draws, N, L) and G (draws, L, K) or None, with what else the file gives.

    `noise` is in mW. Trajectories lie one after another, `slots` draws each; `slots` is None for
    independent draws. `description` says how the file was read, `noise_source` where the noise is from,
    and `level_hints` which other variables may be a noise power or a path loss.
    """

    H: Array
    E: Array
    G: Array | None
    weights: Array | None
    noise: Array | None
    slots: int | None
    description: str
    noise_source: str = ""
    level_hints: tuple[str, ...] = ()
