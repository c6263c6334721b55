"""How late and how noisy the estimates are, and how many are kept."""

from dataclasses import dataclass

from ..._arguments import Arguments


@dataclass(frozen=True)
class HistoryArguments(Arguments):
    """CSI is channel state information, which is what the base station knows of the channels.

    Late and noisy estimates:
        csi_delay_slots: By how many slots the estimates of H and G are late. E is always known.
        csi_error_db: The power of the estimation error, relative to that of the user's channel.
        csi_history: How many estimates the base station keeps.
    """

    csi_delay_slots: int = 0
    csi_error_db: float | None = None
    csi_history: int = 1

    @property
    def imperfect_knowledge(self) -> bool:
        return self.csi_delay_slots > 0 or self.csi_error_db is not None or super().imperfect_knowledge

    @property
    def warm_up_slots(self) -> int:
        return self.csi_delay_slots + self.csi_history - 1
