"""Gymnasium environments for a beyond-diagonal RIS. Importing this module registers them."""

from typing import Any

import gymnasium

from ._experts import ModelBasedPolicy, OraclePolicy, PredictivePolicy, RulePolicy
from ._parts import Config
from ._simulation import BDRISEnv, BDRISVectorEnv, WorldView, check_part, parallel_env
from ._step import Part, Slot
from ._world import Channels

from . import parts  # isort: skip  # the shipped parts import the names above, as a user's part does

__all__ = [
    "BDRISEnv",
    "BDRISVectorEnv",
    "Channels",
    "Config",
    "ModelBasedPolicy",
    "OraclePolicy",
    "Part",
    "PredictivePolicy",
    "RulePolicy",
    "Slot",
    "WorldView",
    "check_part",
    "parallel_env",
    "parts",
]

_PRESETS: dict[str, dict[str, Any]] = {
    "BDRIS-IID-v0": {},
    "BDRIS-Paper-v0": {"num_antennas": 32, "num_users": 32},
    "BDRIS-Mobile-v0": {"mobility": "random-waypoint"},
    "BDRIS-Stale-v0": {
        "mobility": "random-waypoint",
        "speed_mps": [4.0, 13.0],
        "tx_power_dbm": 35.0,
        "csi_delay_slots": 1,
        "csi_error_db": -30.0,
        "csi_history": 4,
    },
    "BDRIS-Fair-v0": {"mobility": "random-waypoint", "num_users": 8, "weights": "proportional-fair"},
    "BDRIS-Tracking-v0": {
        "mobility": "random-waypoint",
        "speed_mps": [0.5, 3.0],
        "tx_power_dbm": 30.0,
        "tracking": True,
        "action_mode": "priorities",
        "episode_length": 200,
    },
    "BDRIS-Traffic-v0": {
        "mobility": "random-waypoint",
        "num_users": 8,
        "tx_power_dbm": 25.0,
        "traffic": True,
        "action_mode": "priorities",
        "episode_length": 200,
    },
    "BDRIS-Circuit-v0": {
        "mobility": "random-waypoint",
        "carrier_ghz": 2.4,
        "topology": "band",
        "width": 3,
        "component": "varactor",
    },
    "BDRIS-Hybrid-v0": {"mobility": "random-waypoint", "sectors": "hybrid"},
    "BDRIS-Energy-v0": {"mobility": "random-waypoint", "objective": "energy-efficiency"},
    "BDRIS-Fixed-v0": {
        "mobility": "random-waypoint",
        "speed_mps": 0.0,
        "channel_seed": 0,
        "action_mode": "matrix",
    },
}
_PRESETS["BDRIS-Tracking-v1"] = _PRESETS["BDRIS-Tracking-v0"] | {"filter_order": 2}
_PRESETS["BDRIS-Mobile-v1"] = _PRESETS["BDRIS-Mobile-v0"] | {"weights": "random", "action_mode": "modes"}
_LINKS: dict[str, dict[str, Any]] = {
    "BDRIS-RSMA-v0": {"num_antennas": 2, "access": "rsma", "objective": "max-min"},
    "BDRIS-MIMO-v0": {"num_users": 2, "user_antennas": 2},
    "BDRIS-Secrecy-v0": {"num_eavesdroppers": 2, "objective": "secrecy"},
    "BDRIS-ISAC-v0": {"num_targets": 2, "min_target_power_dbm": -95.0},
}
_PRESETS |= {
    _id: _PRESETS["BDRIS-Mobile-v0"] | {"tx_power_dbm": 30.0} | _link for _id, _link in _LINKS.items()
}

_PRESETS["BDRIS-Multi-v0"] = _PRESETS["BDRIS-Mobile-v0"] | {
    "surface_position_m": [[150.0, 50.0], [150.0, -50.0]]
}
_PRESETS["BDRIS-Uplink-v0"] = _PRESETS["BDRIS-Mobile-v1"] | {"task_parts": ["bdris_env.parts:Uplink"]}
# At this noise a passive surface carries next to nothing, and the amplifiers' noise matters as much.
_PRESETS["BDRIS-Active-v0"] = _PRESETS["BDRIS-Mobile-v1"] | {
    "noise_dbm": -80.0,
    "task_parts": ["bdris_env.parts:ActiveSurface"],
}
# docs/pilots.md says how these were chosen.
_PRESETS["BDRIS-Pilots-v0"] = _PRESETS["BDRIS-Mobile-v0"] | {
    "speed_mps": [4.0, 13.0],
    "tx_power_dbm": 30.0,
    "rician_factor_db": 3.0,
    "action_mode": "matrix",
    "soundings": 2,
    "beam_sounding": True,
}
# The height of the building in each block, row by row from the south-west. Three blocks are open squares.
_HEIGHTS_M = [[38, 24, 0, 43], [31, 45, 27, 35], [0, 36, 41, 22], [42, 29, 33, 0]]
_PRESETS["BDRIS-UAV-v0"] = {
    "action_mode": "flight",
    "mobility": "streets",
    "slot_ms": 1000.0,
    "tx_power_dbm": 35.0,
    # A base station inside the flight area would make parking above it nearly the best policy.
    "bs_position_m": [-150.0, 0.0, 35.0],
    "surface_position_m": [150.0, 150.0, 50.0],
    "surface_rows": 4,
    "surface_orientation_deg": [0.0, 90.0],
    "area_center_m": [150.0, 150.0, 1.5],
    "area_radius_m": 140.0,
    "rician_factor_db": 5.0,
    "buildings": [
        [25 + 70 * column, 25 + 70 * row, 65 + 70 * column, 65 + 70 * row, height]
        for row, heights in enumerate(_HEIGHTS_M)
        for column, height in enumerate(heights)
        if height
    ],
}

for _id, _arguments in _PRESETS.items():
    gymnasium.register(
        _id, "bdris_env:BDRISEnv", vector_entry_point="bdris_env:BDRISVectorEnv", kwargs=_arguments
    )


def __dir__() -> list[str]:
    return sorted(__all__)
