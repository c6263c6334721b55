"""The part for a flying surface."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np
from numpy.random import Generator

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, check

from ..._arguments import changed, height_of, refuse_other_links
from ..._station import Builder, Demand, Knowledge, Scales
from ..._world import World
from ..part import PartState, TaskPart
from ..rules import Rule
from .arguments import FlightArguments
from .drone import Drones, Positions
from .outlook import Outlook
from .planner import PLANNER_PARAMETERS, planner
from .steering import FOLLOW_PARAMETERS, centroid, follow, greedy, hover

# Offsets are observed as asinh(this · offset / half the area's side): metres matter only near a user.
OFFSET_SCALE = 4.0
# The arguments that a flying surface cannot have, and why.
_OBSTACLES = {
    ("channel_file", "channel_model"): "those channels would not follow the drone",
    (
        "tracking",
        "csi_delay_slots",
        "csi_history",
    ): "its fading is new in each slot, so old estimates say nothing",
    ("traffic", "objective", "min_rate_bps_hz"): "its short run of the solver knows only the WSR",
}


class Flight(TaskPart):
    name, arguments, example_id = "flight", FlightArguments, "BDRIS-UAV-v0"
    remembers = sequential = True
    solvers_compete = False
    info_names = ("drone_position_m", "energy_j")
    rules: ClassVar = {
        "hover": Rule(action=hover),
        "centroid": Rule(action=centroid),
        "follow": Rule(action=follow, parameters=FOLLOW_PARAMETERS),
        "greedy": Rule(action=greedy, knows_the_map=True),
        "planner": Rule(action=planner, parameters=PLANNER_PARAMETERS, knows_the_map=True),
    }

    @classmethod
    def checked(cls, values: Mapping[str, Any]) -> dict[str, Any]:
        check.choice("moves", values["moves"], ("continuous", "discrete"))
        area = check.quantities("flight_area_m", values["flight_area_m"], (4,)).tolist()
        if not (area[0] < area[2] and area[1] < area[3]):
            raise ValueError(f"flight_area_m must be [x0, y0, x1, y1] with x0 < x1 and y0 < y1, not {area}")
        return {
            "drone_speed_mps": check.number("drone_speed_mps", values["drone_speed_mps"], 1e-3, 100),
            "flight_area_m": tuple(area),
        }

    @classmethod
    def is_on(cls, config: Any) -> bool:
        return config.flies

    @classmethod
    def needed(cls) -> str:
        return f"action_mode='flight', as in {cls.example_id}"

    def __init__(self, config: FlightArguments) -> None:
        super().__init__(config)
        refuse_other_links(config, "the short run of action_mode='flight'")
        for names, reason in _OBSTACLES.items():
            for name in changed(config, names):
                raise ValueError(f"a flying surface cannot have {name}: {reason}")
        if config.mobility == "iid":
            raise ValueError("a flying surface needs users who move, such as with mobility='streets'")
        if config.num_surfaces > 1:
            raise ValueError("only one surface can fly: give surface_position_m one point")
        _refuse_an_unsafe_flight(config)
        left, bottom, right, top = config.flight_area_m
        self._middle, self._reach = (
            complex(left + right, bottom + top) / 2,
            max(right - left, top - bottom) / 2,
        )
        self._user_stride = config.speed_mps[1] * config.slot_ms / 1000 or 1.0

    def observation_sizes(self) -> dict[str, int]:
        return {"drone_position": 2} | dict.fromkeys(
            ("user_offsets", "user_moves"), 2 * self.config.num_users
        )

    def observed(self, known: Knowledge, demand: Demand, scales: Scales) -> dict[str, Array]:
        drone, users, moves = Positions.of(demand.states[self.name])
        return {
            "drone_position": (drone - self._middle) / self._reach,
            "user_offsets": np.arcsinh((users - drone).view(float) * (OFFSET_SCALE / self._reach)),
            "user_moves": moves / self._user_stride,
        }

    def begin(self, rngs: Sequence[Generator], world: World) -> PartState:
        return Drones(self.config, world)

    def situation(self, builder: Builder, problem: Problem, state: Array, time: int) -> Outlook:
        return Outlook(self.config, Positions.of(state), problem.weights, self.config.episode_length - time)

    def episode_scores(
        self, infos: Sequence[Mapping[str, Any]], weights: Array
    ) -> tuple[dict[str, Array], Any]:
        return {}, float(sum(info["energy_j"] for info in infos))

    def figures(self, totals: Sequence[Any]) -> dict[str, Any]:
        return {"episode_energy_j_mean": float(np.mean(totals))}


def _refuse_an_unsafe_flight(config: FlightArguments) -> None:
    (left, bottom, right, top), [start] = config.flight_area_m, config.surface_positions
    if not (left <= start[0] <= right and bottom <= start[1] <= top):
        raise ValueError(
            f"the drone starts at surface_position_m {list(start)}, which is outside flight_area_m "
            f"{list(config.flight_area_m)}"
        )
    for x0, y0, x1, y1, height in config.buildings:
        if x0 < right and left < x1 and y0 < top and bottom < y1 and height_of(start) < height:
            raise ValueError(
                f"the drone keeps the height of surface_position_m, {height_of(start):g} m, and would hit a "
                f"building of {height:g} m in its area"
            )
