"""The pilots and the filter."""

from dataclasses import dataclass

from ..._arguments import Arguments


@dataclass(frozen=True)
class TrackingArguments(Arguments):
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
