"""Channels as they were read from files."""

from dataclasses import dataclass

from .._numerics import Array
from .axes import Receivers


@dataclass(frozen=True, eq=False)
class RecordedChannels:
    """H (draws, N, K), E (draws, N, L) and G (draws, L, K) or None, with what else the file gives.

    `noise` is in mW. Trajectories lie one after another, `slots` draws each; `slots` is None for
    independent draws. `description` says how the file was read, `noise_source` where the noise is from,
    and `level_hints` which other variables may be a noise power or a path loss. `receivers` are those of
    each array of H, and `surfaces` is the size of the axis S, if there is one.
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
    receivers: tuple[Receivers, ...] = ()
    surfaces: int | None = None

    @property
    def user_antennas(self) -> int:
        """The size of the axis M, or 1 without one."""
        return self.receivers[0].antennas or 1

    @property
    def group_size(self) -> int | None:
        """The elements of one surface if there are several, which is the largest group that Θ can have."""
        return self.H.shape[1] // self.surfaces if self.surfaces and self.surfaces > 1 else None
