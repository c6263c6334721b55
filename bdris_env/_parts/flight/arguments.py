"""The drone. It starts at `surface_position_m`, and keeps that height."""

from dataclasses import dataclass

from ..._arguments import Arguments


@dataclass(frozen=True)
class FlightArguments(Arguments):
    moves: str = "continuous"
    drone_speed_mps: float = 12.0
    flight_area_m: tuple[float, ...] = (0.0, 0.0, 300.0, 300.0)

    @property
    def drone_stride_m(self) -> float:
        """The longest move in a slot."""
        return self.drone_speed_mps * self.slot_ms / 1000
