"""The part for a flying surface."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar

import numpy as np

from bdris_solvers import Problem
from bdris_solvers._numerics import Array, check

from ..._arguments import changed, height_of, link_as_given
from ..._station import Builder
from ..part import TaskPart
from ..rules import Rule
from .arguments import FlightArguments
from .drone import Drone, Positions
from .outlook import Outlook
from .planner import PLANNER_PARAMETERS, planner
from .steering import FOLLOW_PARAMETERS, centroid, follow, greedy, hover

# The arguments that a flying surface cannot have, and why.
_OBSTACLES = {
    ("channel_file", "channel_model"): "those channels would not follow the drone",
    (
        "tracking",
        "csi_delay_slots",
        "csi_history",
    ): "its fading is new in each slot, so old estimates say nothing",
    ("sectors",): "sectors place the users around one fixed surface, so it cannot fly",
}
_BEYOND_THE_SHORT_RUN = ("traffic", "objective", "min_rate_bps_hz")
_USE_A_DRONE = "set drone=True, with an action_mode such as 'compact'"


class Flight(TaskPart):
    name = "flight"
    arguments = FlightArguments
    example_id = "BDRIS-UAV-v0"
    in_the_step = Drone
    sequential = True
    decodable = True
    smooth = True
    user_entries = ("user_offsets", "user_moves")
    remarks: ClassVar = {
        "knows_the_map": "These rules know the map of the buildings, which no agent is shown",
        "hovers": "These solvers cannot fly, so the drone stays where it starts",
    }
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
            "drone": check.switch("drone", values["drone"]),
            "drone_speed_mps": check.number("drone_speed_mps", values["drone_speed_mps"], 1e-3, 100),
            "flight_area_m": tuple(area),
        }

    @classmethod
    def is_on(cls, config: Any) -> bool:
        return config.flies

    @classmethod
    def needed(cls) -> str:
        return f"action_mode='flight', as in {cls.example_id}, or drone=True"

    def __init__(self, config: FlightArguments) -> None:
        super().__init__(config)
        _refuse_an_unsuitable_action(config)
        for names, reason in _OBSTACLES.items():
            for name in changed(config, names):
                raise ValueError(f"a flying surface cannot have {name}: {reason}")
        if config.mobility == "iid":
            raise ValueError("a flying surface needs users who move, such as with mobility='streets'")
        if config.num_surfaces > 1:
            raise ValueError("only one surface can fly: give surface_position_m one point")
        _refuse_an_unsafe_flight(config)

    def action_sizes(self) -> dict[str, int]:
        return {Drone.entry_name: 1 if self.config.moves == "discrete" else 2}

    def observation_sizes(self) -> dict[str, int]:
        return {"drone_position": 2} | dict.fromkeys(
            ("user_offsets", "user_moves"), 2 * self.config.num_users
        )

    def standing(self, rule: str | None, solves: bool) -> dict[str, bool]:
        steers = rule in self.rules
        knows_the_map = steers and self.rules[str(rule)].knows_the_map
        return {"knows_the_map": knows_the_map, "hovers": solves and not steers}

    def situation(self, builder: Builder, problem: Problem, state: Array, time: int) -> Outlook:
        return Outlook(self.config, Positions.of(state), problem.weights, self.config.episode_length - time)

    def episode_scores(
        self, infos: Sequence[Mapping[str, Any]], weights: Array
    ) -> tuple[dict[str, Array], Any]:
        return {}, float(sum(info["energy_j"] for info in infos))

    def figures(self, totals: Sequence[Any]) -> dict[str, Any]:
        return {"episode_energy_j_mean": float(np.mean(totals))}


def _refuse_an_unsuitable_action(config: FlightArguments) -> None:
    if config.drone and config.action_mode == "flight":
        raise ValueError(
            "drone=True adds the move to an action that sets Θ and W: choose an action_mode such as 'compact'"
        )
    if config.drone and config.moves == "discrete":
        raise ValueError(
            "moves='discrete' is a whole action, so it needs action_mode='flight', not drone=True"
        )
    if config.drone:
        return
    if link := link_as_given(config):
        raise ValueError(
            "the short run of action_mode='flight' knows only single-antenna users under SDMA, so it cannot "
            f"have {link}: {_USE_A_DRONE}"
        )
    for name in changed(config, _BEYOND_THE_SHORT_RUN):
        raise ValueError(
            f"a flying surface cannot have {name}: its short run of the solver knows only the WSR. For that, "
            f"{_USE_A_DRONE}"
        )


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
