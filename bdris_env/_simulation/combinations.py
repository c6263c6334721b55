"""Which features go together. That is found by trying each pair, so it cannot go stale."""

from itertools import combinations
from typing import Any

from .simulator import Simulator

Feature = dict[str, Any]

LINKS: dict[str, Feature] = {
    "RSMA": {"access": "rsma"},
    "NOMA": {"access": "noma"},
    "several antennas": {"user_antennas": 2},
    "eavesdroppers": {"num_eavesdroppers": 2, "objective": "secrecy"},
    "targets": {"num_targets": 2, "min_target_power_dbm": -112.0},
}
FEATURES: dict[str, Feature] = LINKS | {
    "max-min": {"objective": "max-min"},
    "energy efficiency": {"objective": "energy-efficiency"},
    "minimum rates": {"min_rate_bps_hz": 0.2},
    "random weights": {"weights": "random"},
    "fair weights": {"weights": "proportional-fair"},
    "old and noisy channels": {"csi_delay_slots": 1, "csi_error_db": -20.0, "csi_history": 2},
    "tracking": {"tracking": True},
    "soundings": {"soundings": 2, "action_mode": "matrix"},
    "traffic": {"traffic": True},
    "a direct link": {"direct_link": True},
    "line of sight": {"rician_factor_db": 10.0},
    "groups": {"group_size": 2},
    "a circuit": {"topology": "tree", "component": "varactor"},
    "few bits": {"bits": 2, "group_size": 1},
    "mutual coupling": {"coupling": "dipoles"},
    "a non-reciprocal surface": {"reciprocal": False},
    "sectors": {"sectors": "hybrid"},
    "heights and buildings": {
        "buildings": [[140, 20, 149, 25, 8]],
        "surface_position_m": [150, 50, 10],
    },
    "several surfaces": {"surface_position_m": [[150, 50], [150, -50]]},
    "a flying surface": {"action_mode": "flight"},
    "a drone beside another action": {"drone": True},
    "the action `modes`": {"action_mode": "modes"},
    "the action `priorities`": {"action_mode": "priorities"},
    "the action `components`": {"action_mode": "components"},
    "the action `levels`": {"action_mode": "levels", "bits": 2, "group_size": 1},
    "the action `residual`": {"action_mode": "residual"},
    "the action `matrix`": {"action_mode": "matrix"},
}


def combined(first: Feature, second: Feature) -> Feature | None:
    """Their arguments in a world with moving users. None if the second would replace the first."""
    return None if next(iter(first)) in second else {"mobility": "random-waypoint"} | first | second


def refusal(arguments: Feature) -> str | None:
    try:
        Simulator(arguments, 1)
    except ValueError as error:
        return str(error)
    return None


def conflicts() -> dict[str, list[str]]:
    """For each feature, those with which it is refused. Two values of one argument are no conflict."""
    refused = set()
    for names in combinations(FEATURES, 2):
        first, second = (FEATURES[name] for name in names)
        arguments = combined(first, second) or combined(second, first)
        if arguments is not None and refusal(arguments):
            refused.add(frozenset(names))
    return {name: [other for other in FEATURES if {name, other} in refused] for name in FEATURES}
