"""The packets."""

from dataclasses import dataclass

from ..._arguments import Arguments


@dataclass(frozen=True)
class TrafficArguments(Arguments):
    traffic: bool = False
    arrival_rate: float | tuple[float, ...] = 0.18
    burstiness: float = 0.0
    packet_size: float = 10.0
    deadline_slots: int = 8
