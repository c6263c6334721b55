"""The drone. It starts at `surface_position_m`, and keeps that height."""

from dataclasses import dataclass

from ..._arguments import Arguments


@dataclass(frozen=True)
class FlightArguments(Arguments):
    """These need a drone: `drone=True`, or action_mode="flight".

    A flying surface:
        drone: Whether a drone carries the surface. Any action that sets Θ and W then ends with a `move`. The
            slot is played where the drone is, and then it moves.
        moves: With `continuous`, the action is a move (x, y) as a share of the longest one. With `discrete`,
            action 0 hovers, and 1 to 8 fly at top speed to the east, the north-east and so on.
        drone_speed_mps: The drone's top speed.
        flight_area_m: The rectangle [x0, y0, x1, y1] in which the drone stays. No building in it may be
            higher than the drone.
    """

    moves: str = "continuous"
    drone_speed_mps: float = 12.0
    flight_area_m: tuple[float, ...] = (0.0, 0.0, 300.0, 300.0)
    drone: bool = False

    @property
    def flies(self) -> bool:
        return self.drone or self.action_mode == "flight"

    @property
    def drone_stride_m(self) -> float:
        """The longest move in a slot."""
        return self.drone_speed_mps * self.slot_ms / 1000
