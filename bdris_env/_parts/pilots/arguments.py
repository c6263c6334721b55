"""The soundings, their patterns and their cost."""

from dataclasses import dataclass

from ..tracking.arguments import TrackingArguments


@dataclass(frozen=True)
class PilotArguments(TrackingArguments):
    """It shares `pilot_noise_db` with tracking.

    Pilots as the only knowledge:
        soundings: The number T of patterns that the surface takes in each slot. The base station then knows
            only a noisy F through each, and no channel. None switches this off.
        sounding_patterns: `random` is one fixed set. With `agent`, the action also holds those of the next
            slot.
        beam_sounding: Whether one more measurement goes through the chosen Θ, and the beams are made from it.
        slot_symbols: The symbols in a slot. Each measurement takes one for each user, and only the rest carry
            data. None makes the pilots free.
    """

    soundings: int | None = None
    sounding_patterns: str = "random"
    beam_sounding: bool = False
    slot_symbols: int | None = 500

    @property
    def knows_the_channels(self) -> bool:
        return self.soundings is None

    @property
    def imperfect_knowledge(self) -> bool:
        return self.soundings is not None or super().imperfect_knowledge

    @property
    def data_share(self) -> float:
        if self.soundings is None or self.slot_symbols is None:
            return super().data_share
        return 1 - (self.soundings + self.beam_sounding) * self.num_users / self.slot_symbols
