"""Draws extreme values for the environments' arguments, and tries each case under a cap on time and memory.

`python extremes.py SEED COUNT` prints each case before it tries it, and then any fault.
"""

import faulthandler
import random
import resource
import sys
import warnings
from dataclasses import fields

import gymnasium as gym
import numpy as np

from bdris_env import Config

SECONDS = 120  # enough to compile a case's kernels on a busy machine
BYTES = 5 * 2**30

NONSENSE = [None, True, "", "many", [], {}, [[]], float("nan"), float("inf"), -1, 0, 10**400, 1j]
COUNTS = [1, 2, 257, 4097, 10**9, 2**64]
NUMBERS = [1e-300, 1e-9, 1e-3, 0.999999, 1, 150, -150, 1e6, 1e9, 1e300, -1e300]
POINTS = [[0, 0], [150, 0], [150, 50], [1e15, -1e15, 1e15], [1e300, 0], [0, 0, -1e9], [1e-300, 0]]
PAIRS = [[0, 0], [1e-300, 1e300], [1e-9, 1e-9], [1e9, 1e9], [1e300, 1e300]]
EACH_USER = [[0, 0, 0, 0], [1e300, 1e-300, 0, 1], [150, -300, 0, 0], [3, 2, 1, 0], [10**9] * 4]
SPECIAL = {
    "weights": [*EACH_USER, *NUMBERS],
    "noise_dbm": [*EACH_USER, *NUMBERS, -300],
    "min_rate_bps_hz": [*EACH_USER, *NUMBERS],
    "arrival_rate": [*EACH_USER, *NUMBERS],
    "min_target_power_dbm": [*PAIRS, *NUMBERS],
    "speed_mps": [*PAIRS, *NUMBERS, 2e8],
    "sectors": EACH_USER,
    "decoding_order": EACH_USER,
    "bs_position_m": POINTS,
    "area_center_m": POINTS,
    "surface_position_m": [*POINTS, [[i, 50] for i in range(256)]],
    "surface_orientation_deg": PAIRS,
    "capacitance_pf": PAIRS,
    "inductance_nh": PAIRS,
    "flight_area_m": [
        [-1e300, -1e300, 1e300, 1e300],
        [-1e308] * 2 + [1e308] * 2,
        [150, 150, 150 + 1e-12, 151],
    ],
    "buildings": [[[-1e300, 1, 1e300, 2, 1e300]], [[0, 1, 1e-300, 2, 1e-300]], [[1, 1, 2, 2, 3]] * 10_000],
    "coupling": [np.zeros((16, 16)), 1e300 * np.eye(16), 1e-300 * np.eye(16), 1e12 * np.eye(16)],
}
# Tasks that switch on, between them, every argument that needs another.
SETTINGS = [
    ("IID-v0", {"direct_link": True, "rician_factor_db": 3.0}),
    ("Mobile-v1", {}),
    ("Stale-v0", {"mobility": "gauss-markov"}),
    ("Fair-v0", {"action_mode": "residual"}),
    ("Tracking-v1", {}),
    ("Traffic-v0", {}),
    ("Circuit-v0", {}),
    ("Mobile-v0", {"action_mode": "levels", "bits": 2, "group_size": 1}),
    ("Mobile-v0", {"coupling": "dipoles"}),
    ("Hybrid-v0", {}),
    ("Energy-v0", {}),
    ("RSMA-v0", {"access": "noma"}),
    ("MIMO-v0", {}),
    ("Secrecy-v0", {}),
    ("ISAC-v0", {}),
    ("Multi-v0", {}),
    ("UAV-v0", {}),
]
# How errors that the solvers and the command line share speak of an argument.
OTHER_NAMES = {
    "drone": "fly",
    "num_elements": "elements",
    "channel_file": "channel file",
    "coupling": "impedances",
    "surface_position_m": "ports",
}
# Cases that once hung or ran out of memory.
KNOWN = [
    ("UAV-v0", {}, {"speed_mps": 2e8}, 1),
    ("UAV-v0", {}, {"area_radius_m": 1e6, "street_spacing_m": 1e-3}, 1),
    (
        "Multi-v0",
        {"mobility": "iid", "num_elements": 4},
        {"surface_position_m": [[i, 50] for i in range(1024)], "num_users": 64, "num_antennas": 64},
        8,
    ),
]


def extremes_of(field):
    if field.name in SPECIAL:
        return SPECIAL[field.name]
    return COUNTS if "int" in str(field.type) else NUMBERS if "float" in str(field.type) else []


def drawn_cases(seed, count):
    """Every argument gets each piece of nonsense, and each extreme value in some task. Then come mixtures."""
    draw = random.Random(seed)
    values = {field.name: extremes_of(field) for field in fields(Config)}
    yield from KNOWN
    for name, extremes in values.items():
        for value in (*NONSENSE, *extremes):
            suitable = [each for each in SETTINGS if has_a_use_for(each, name)] or SETTINGS
            yield *draw.choice(suitable), {name: value}, 1
    for _ in range(count):
        names = draw.sample([name for name in values if values[name]], draw.choice([2, 3]))
        changes = {name: draw.choice(values[name]) for name in names}
        yield *draw.choice(SETTINGS), changes, draw.choice([1, 1, 3, 10**9])


def has_a_use_for(setting, name):
    owners = {
        "Tracking-v1": ("pilot_noise_db", "pilot_share", "filter_order", "priority_range"),
        "Traffic-v0": ("arrival_rate", "burstiness", "packet_size", "deadline_slots", "priority_range"),
        "Circuit-v0": ("width", "resistance_ohm", "capacitance_pf", "inductance_nh"),
        "Energy-v0": ("amplifier_efficiency", "static_power_mw", "component_power_mw"),
        "Fair-v0": ("fairness_window_slots",),
        "RSMA-v0": ("decoding_order",),
        "MIMO-v0": ("streams",),
        "Secrecy-v0": ("num_eavesdroppers",),
        "ISAC-v0": ("num_targets", "min_target_power_dbm"),
        "UAV-v0": ("drone_speed_mps", "flight_area_m", "street_spacing_m", "blockage_db"),
    }
    task, given = setting
    return name in owners.get(task, ()) or (name.startswith("dipole_") and "coupling" in given)


def fault_of(task, given, changes, batch):
    """None if the case steps with finite numbers, or is refused by the name of something that it changed."""
    try:
        envs = gym.make_vec(f"BDRIS-{task}", batch, **given | changes)
        observations, _ = envs.reset(seed=0)
        envs.action_space.seed(0)
        results = [observations, *envs.step(envs.action_space.sample())[:2]]
    except (ValueError, FileNotFoundError) as error:
        names = [*changes, *(["num_envs"] if batch > 1 else [])]
        names += [words for name, words in OTHER_NAMES.items() if name in changes]
        return None if any(name in str(error) for name in names) else f"refused without a name: {error}"
    except Exception as error:
        return f"{type(error).__name__}: {error}"
    return None if all(np.isfinite(each).all() for each in results) else "its numbers are not finite"


if __name__ == "__main__":
    resource.setrlimit(resource.RLIMIT_AS, (BYTES, BYTES))
    warnings.simplefilter("ignore")
    warnings.simplefilter("error", RuntimeWarning)
    for case in drawn_cases(*map(int, sys.argv[1:])):
        described = " ".join(str(case).split())[:200]
        print("trying", described, flush=True)
        faulthandler.dump_traceback_later(SECONDS, exit=True)
        if fault := fault_of(*case):
            print("fault", described, fault[:200], flush=True)
