"""The table of docs/gallery.md: the zero action, `best`, `autodiff` and a short PPO on each example part.

    python benchmarks/agents/gallery.py runs/gallery [ROW ...]

It takes about half an hour on two cores, and resumes if it is run again.
"""

import sys
from pathlib import Path

import numpy as np
from joblib import Parallel, delayed
from scipy import stats

from bdris_agents import benchmark, train

ROOT = Path(__file__).parents[2]
EPISODES = 32
TRAINING_SEED = 1  # the examples and the steps below were chosen with seed 0

MOBILE = "BDRIS-Mobile-v1"
RADAR = {"num_targets": 1, "min_target_power_dbm": -200, "min_rate_bps_hz": 2}
HIDDEN = {"observation_mode": "parts", "action_mode": "matrix", "rician_factor_db": 15, "group_size": 1}
HIDDEN |= {"num_users": 1, "area_radius_m": 30}
# Each row's file, task and arguments, and the steps that PPO takes in about two minutes.
ROWS = {
    "Offloading": ("offloading", "BDRIS-Uplink-v0", {}, 800_000),
    "AgeOfInformation": ("age_of_information", MOBILE, {"weights": None}, 800_000),
    "CellFree": ("cell_free", MOBILE, {"num_antennas": 8}, 700_000),
    "HybridBeams": ("hybrid_beams", MOBILE, {"num_antennas": 16}, 600_000),
    "PhaseErrors": ("impairments", MOBILE, {"tx_power_dbm": 35}, 900_000),
    "LossyPhases": ("impairments", MOBILE, {"tx_power_dbm": 30, "group_size": 1}, 700_000),
    "Distortion": ("impairments", MOBILE, {"tx_power_dbm": 35}, 900_000),
    "RadarEcho": ("radar_echo", "BDRIS-ISAC-v0", RADAR, 900_000),
    "ShortPackets": ("short_packets", MOBILE, {}, 1_000_000),
    "Outage": ("short_packets", MOBILE, {"csi_error_db": -15}, 1_000_000),
    "Jammer": ("jammer", MOBILE, {}, 700_000),
    "Positions": ("partial_knowledge", "BDRIS-IID-v0", HIDDEN, 1_000_000),
    "FewElements": ("partial_knowledge", "BDRIS-IID-v0", HIDDEN, 1_000_000),
    "GainPattern": ("pattern_and_power", MOBILE, {"area_radius_m": 40}, 800_000),
    "DrawnPower": ("pattern_and_power", MOBILE, {}, 800_000),
}
WITH_STATE = ("Offloading", "AgeOfInformation")


def task_of(name):
    """A row's id and arguments. Without state, short episodes show more channels in the same time."""
    if str(ROOT) not in sys.path:
        sys.path.append(str(ROOT))
    module, env_id, arguments, _ = ROWS[name]
    own = {"parts": [f"examples.parts.{module}:{name}"], "episode_length": 30 if name in WITH_STATE else 4}
    return env_id, arguments | own


def line_of(name, folder):
    """One line of the table. All policies play the same episodes, so the lead's interval is paired."""
    env_id, arguments = task_of(name)
    run = train(env_id, "ppo", folder / name, TRAINING_SEED, steps=ROWS[name][3], arguments=arguments)
    policies = {"zero": "zero", "best": "best", "autodiff": "autodiff", "ppo": folder / name}
    rows = benchmark(env_id, policies, EPISODES, arguments=arguments)["rows"]
    scores = {row["policy"]: np.array(row["score"]) for row in rows if row["policy"] in policies}
    leads = scores["autodiff"] - scores["best"]
    interval = stats.t.ppf(0.975, len(leads) - 1) * stats.sem(leads)
    cells = [f"{each.mean():.2f}" for each in scores.values()]
    cells += [f"{run['curve'][-1]['seconds']:.0f}", f"{leads.mean():.2f} ± {interval:.2f}"]
    missed = [f"{row['policy']} {row['missed_share']:.0%}" for row in rows if "missed_share" in row]
    return f"| `{name}` | {' | '.join(cells)} |" + f" slots under a minimum: {', '.join(missed)}" * bool(
        missed
    )


if __name__ == "__main__":
    print("| part | zero | best | autodiff | PPO | its seconds | autodiff − best |")
    jobs = (delayed(line_of)(name, Path(sys.argv[1])) for name in sys.argv[2:] or ROWS)
    for line in Parallel(2, return_as="generator")(jobs):
        print(line, flush=True)
