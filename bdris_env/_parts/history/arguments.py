"""How late and how noisy the estimates are, and how many are kept."""

from dataclasses import dataclass

from ..._arguments import Arguments


@dataclass(frozen=True)
class HistoryArguments(Arguments):
    csi_delay_slots: int = 0
    csi_error_db: float | None = None
    csi_history: int = 1

    @property
    def imperfect_knowledge(self) -> bool:
        return self.csi_delay_slots > 0 or self.csi_error_db is not None or super().imperfect_knowledge

    @property
    def warm_up_slots(self) -> int:
        return self.csi_delay_slots + self.csi_history - 1
