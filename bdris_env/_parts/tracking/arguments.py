"""The pilots and the filter."""

from dataclasses import dataclass

from ..._arguments import Arguments


@dataclass(frozen=True)
class TrackingArguments(Arguments):
    """The pilots and the filter.

    Tracking:
        tracking: Whether the base station measures only the effective channel, through the Θ that it has set.
        pilot_noise_db: The noise on a measured entry, relative to that on a data symbol at the whole power.
            It also holds for `soundings`.
        pilot_share: The pilots' share of a slot. Every rate is multiplied by 1 minus this.
        filter_order: 1 or 2. The second order also follows each entry's slope, and predicts far better.
    """

    tracking: bool = False
    pilot_noise_db: float = -10.0
    pilot_share: float = 0.0
    filter_order: int = 1

    @property
    def imperfect_knowledge(self) -> bool:
        return self.tracking or super().imperfect_knowledge

    @property
    def data_share(self) -> float:
        return (1 - self.pilot_share) * super().data_share
