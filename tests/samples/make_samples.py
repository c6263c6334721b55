"""`make_samples.py FOLDER` writes a sample of every stored format, and golden trajectories.

The folders `sequential`, `surfaces`, `objectives`, `direct`, `tuning`, `stock`, `links` and `worlds` are for
later features. Run it with the lowest Minari that we declare, which cannot open a later one's datasets.
"""

import json
import os
import shutil
import sys
from pathlib import Path

import gymnasium as gym
import numpy as np

import bdris_agents
import bdris_env  # noqa: F401
from bdris_agents._cli.entry import main

TASKS = ("IID", "Paper", "Mobile", "Stale", "Fair")
SMALL = {"num_elements": 5, "num_antennas": 2, "num_users": 2, "episode_length": 3}
OFF_POLICY = {"steps": 8, "num_envs": 2, "width": 4, "warm_up_steps": 0, "batch_size": 4, "buffer_size": 20}
RUNS = {
    "ppo": {"steps": 8, "num_envs": 2, "width": 4, "batch_size": 8},
    "sac": OFF_POLICY,
    "td3": OFF_POLICY,
    "bc": {"steps": 2, "width": 4},
    "unfolded": {"steps": 2, "batch_size": 2, "layers": 2},
}
EVERY_OPTION = {
    "mobility": "gauss-markov",
    "direct_link": True,
    "group_size": 4,
    "weights": "random",
    "rician_factor_db": 3,
    "surface_correlation": 0.5,
    "antenna_correlation": 0.3,
}
CASES = [(task, {}) for task in TASKS]
CASES += [("Stale", EVERY_OPTION | {"action_mode": mode}) for mode in ("compact", "residual", "matrix")]


def trajectory(task, arguments):
    """Rewards, and a spread of each observation's entries, under fixed actions and across a reset."""
    env = gym.make(f"BDRIS-{task}-v0", **arguments)
    values = [env.reset(seed=1)[0]]
    for step in range(6):
        if step == 4:
            values.append(env.reset()[0])
        observation, reward, *_ = env.step(0.3 * np.sin((np.arange(env.action_space.shape[0]) + step) ** 2.0))
        values += [observation, [reward]]
    return [float(f"{value:.7g}") for part in values for value in part[:: 1 + len(part) // 24]]


def write_golden(cases):
    golden = [{"task": task, "arguments": given, "values": trajectory(task, given)} for task, given in cases]
    Path("golden.json").write_text("[\n" + ",\n".join(map(json.dumps, golden)) + "\n]\n")


def write_run(task, algo, folder, settings, arguments, dataset=None):
    settings = settings | {"evaluations": 1, "validation_episodes": 1}
    bdris_agents.train(
        f"BDRIS-{task}-v0", algo, folder, arguments=arguments, settings=settings, dataset=dataset
    )
    shutil.rmtree(f"{folder}/tensorboard")
    Path(folder, "learning_curve.png").unlink()


def write_sequential_samples():
    both = EVERY_OPTION | {"tracking": True, "burstiness": 0.5, "action_mode": "compact", "filter_order": 2}
    write_golden([("Tracking", {}), ("Traffic", {}), ("Traffic", both | {"observation_mode": "channels"})])
    write_scored_runs({"Tracking": SMALL, "Traffic": SMALL | {"arrival_rate": 0.9}})


def write_surface_samples():
    coupled = {"coupling": "dipoles", "dipole_spacing_wavelengths": 0.3, "rician_factor_db": 0}
    write_golden(
        [
            ("Circuit", {}),
            ("Hybrid", {}),
            ("Circuit", coupled | {"bits": 2, "action_mode": "components", "sectors": [0, 1, 2, 0]}),
            ("Hybrid", coupled | {"reciprocal": False, "action_mode": "residual"}),
        ]
    )
    write_scored_runs({"Circuit": SMALL, "Hybrid": SMALL})


def write_objective_samples():
    write_golden([("Energy", {}), ("Stale", {"objective": "max-min", "min_rate_bps_hz": 1})])
    write_scored_runs({"Energy": SMALL})
    bdris_agents.sweep("BDRIS-Energy-v0", {"tx_power_dbm": [10, 20]}, ["zero"], 2, "sweep", arguments=SMALL)
    shutil.rmtree("sweep/episodes")
    for name in ("pdf", "png", "tex"):
        Path(f"sweep/sweep.{name}").unlink()


def write_direct_samples():
    write_golden([])
    settings = {"steps": 4, "batch_size": 2, "width": 4, "channels": 2, "layers": 1, "learning_rate": 0.5}
    write_scored_runs({"Stale": SMALL | {"num_users": 3, "direct_link": True}}, "direct", settings)


def write_tuning_samples():
    levels = {"topology": "tree", "bits": 2, "open_level": True, "action_mode": "components"}
    write_golden([("Tracking", {"filter_order": 2}), ("Hybrid", {"reflect_only": True}), ("Mobile", levels)])
    busy = SMALL | {"arrival_rate": 0.9, "episode_length": 8}
    write_scored_runs(
        {"Traffic": busy}, "value", {"steps": 32, "num_envs": 2, "width": 4, "learning_rate": 0.1}
    )
    bdris_agents.tune("BDRIS-Tracking-v1", "probing", policy="probing", trials=3, episodes=1, arguments=SMALL)


def write_stock_samples():
    write_golden([("Fixed", {}), ("Stale", {"channel_seed": 2})])
    quick = {"steps": 4, "batch_size": 2, "width": 4, "learning_rate": 0.5}
    write_scored_runs({"Fixed": SMALL}, "ddpg", OFF_POLICY | {"critic_width": 4, "actor_learning_rate": 0.01})
    write_scored_runs({"Mobile": SMALL | {"action_mode": "residual"}}, "warm-start", quick)
    write_scored_runs({"Circuit": SMALL | {"width": 1}}, "direct", quick | {"channels": 2, "layers": 1})
    bdris_agents.record_score("BDRIS-Fixed-v0", "Fixed", 8, "curve", episodes=1, arguments=SMALL)
    Path("curve/learning_curve.png").unlink()


def write_link_samples():
    noma = {"access": "noma", "csi_history": 2, "csi_error_db": -20, "direct_link": True}
    write_golden([*((task, {}) for task in ("RSMA", "MIMO", "Secrecy", "ISAC")), ("RSMA", noma)])
    quick = {"steps": 4, "batch_size": 2, "width": 4, "channels": 2, "layers": 1, "learning_rate": 0.5}
    write_scored_runs({"ISAC": SMALL | {"access": "rsma"}}, "direct", quick | {"tries": 1})


def write_world_samples():
    city = {
        "buildings": [[140, 20, 149, 25, 30]],
        "mobility": "streets",
        "street_spacing_m": 5,
        "slot_ms": 2000,
    }
    city |= {"rician_factor_db": 3, "surface_rows": 2, "surface_orientation_deg": [[10, 20], [180, 0]]}
    write_golden(
        [("UAV", {}), ("UAV", {"direct_link": True, "speed_mps": 40}), ("Multi", {}), ("Multi", city)]
    )
    write_scored_runs(
        {"UAV": SMALL | {"num_elements": 4}}, settings=RUNS["ppo"] | {"learning_rate": 0.03, "n_steps": 4}
    )
    quick = {"steps": 4, "batch_size": 2, "width": 4, "channels": 2, "layers": 1, "learning_rate": 0.5}
    write_scored_runs({"Multi": SMALL}, "direct", quick)


def write_mode_samples():
    late = {"action_mode": "modes", "weights": "random", "direct_link": True, "group_size": 4}
    write_golden([("IID", {"action_mode": "modes"}), ("Fair", {"action_mode": "modes"}), ("Stale", late)])
    quick = RUNS["ppo"] | {"learning_rate": 0.03, "copies": 2, "width": 2}
    write_scored_runs({"Mobile": SMALL | {"action_mode": "modes"}}, settings=quick)
    main_task, short = "BDRIS-Mobile-v1", {"episode_length": 3}
    quick |= {"steps": 8, "evaluations": 1, "validation_episodes": 1}
    bdris_agents.train(main_task, "ppo", "seeds", seeds=[0, 1], arguments=short, settings=quick)
    for leftover in (*Path("seeds").rglob("*.png"), *Path("seeds").rglob("events.*")):
        leftover.unlink()
    scores = bdris_agents.benchmark(main_task, ["seeds"], 2, arguments=short)
    scores["request"]["directory"] = "."
    Path("benchmark.json").write_text(json.dumps(scores) + "\n")


def write_part_samples():
    """`twists` is in the folder above, so put that on the path."""
    parts = [{"twists:Battery": {"capacity_mj": 200.0}}, "twists:PhaseErrors"]
    drone = {"drone": True, "action_mode": "compact", "access": "rsma"}
    blind = {"action_mode": "residual", "observation_mode": "parts"}
    write_golden([("Stale", {"parts": parts}), ("Mobile", blind | {"parts": parts}), ("UAV", drone)])
    write_scored_runs({"Mobile": SMALL | {"parts": parts}})
    os.environ["MINARI_DATASETS_PATH"] = "datasets"
    bdris_agents.collect("BDRIS-Mobile-v0", 1, "parts", expert="best", arguments=SMALL | {"parts": parts})


def write_shipped_part_samples():
    sic = {"parts": {"bdris_env.parts:Uplink": {"receiver": "sic"}}, "action_mode": "matrix"}
    grouped = {"group_size": 4, "direct_link": True, "csi_history": 2, "csi_error_db": -20}
    write_golden([("Uplink", {}), ("Uplink", sic), ("Active", {}), ("Active", grouped)])
    quick = RUNS["ppo"] | {"learning_rate": 0.03, "copies": 2, "width": 2}
    write_scored_runs({"Uplink": SMALL, "Active": SMALL}, settings=quick)
    os.environ["MINARI_DATASETS_PATH"] = "datasets"
    arguments = SMALL | {"ActiveSurface.max_gain_db": 30}
    bdris_agents.collect("BDRIS-Active-v0", 1, "shipped-parts", expert="best", arguments=arguments)


def write_pilot_samples():
    plain = {"beam_sounding": False, "direct_link": True, "group_size": 4, "action_mode": "residual"}
    write_golden([("Pilots", {}), ("Pilots", {"sounding_patterns": "agent"}), ("Pilots", plain)])
    quick = {"steps": 2, "batch_size": 2, "width": 4, "learning_rate": 0.5}
    write_scored_runs({"Pilots": SMALL | {"sounding_patterns": "agent"}}, "direct", quick)
    write_scored_runs(
        {"IID": SMALL | {"soundings": 2, "action_mode": "matrix"}}, "direct", quick | {"layers": 1}
    )
    os.environ["MINARI_DATASETS_PATH"] = "datasets"
    bdris_agents.collect("BDRIS-Pilots-v0", 1, "pilots", arguments=SMALL)


def write_fixed_recipe_samples():
    """These were written with release 10b98c9, whose PPO recipe for Fixed had no copies."""
    options = {"steps": 32, "arguments": SMALL, "settings": {"evaluations": 1, "num_envs": 2}}
    bdris_agents.tune("BDRIS-Fixed-v0", "tuned", algo="ppo", trials=2, episodes=1, **options)
    write_run("Fixed", "ppo", "run", options["settings"] | {"steps": 32}, SMALL)


def write_scored_runs(tasks, algo="ppo", settings=RUNS["ppo"] | {"learning_rate": 0.03}):
    scores = json.loads(Path("scores.json").read_text()) if Path("scores.json").exists() else {}
    for task, arguments in tasks.items():
        write_run(task, algo, task, settings, arguments)
        scored = bdris_agents.evaluate(f"BDRIS-{task}-v0", task, 1, arguments=arguments)
        scores[task] = {"arguments": arguments, "wsr": scored["wsr"]}
    Path("scores.json").write_text(json.dumps(scores) + "\n")


def write_samples():
    write_golden(CASES)

    os.environ["MINARI_DATASETS_PATH"] = "datasets"
    bdris_agents.collect("BDRIS-Stale-v0", 1, "sample", channels=True, arguments=SMALL)
    bdris_agents.export_transitions("sample", "transitions.npz")
    for algo, settings in RUNS.items():
        write_run("Stale", algo, f"runs/{algo}", settings, SMALL, "sample" if algo == "bc" else None)
    scores = bdris_agents.benchmark("BDRIS-Stale-v0", [f"runs/{algo}" for algo in RUNS], 1, arguments=SMALL)
    Path("scores.json").write_text(json.dumps(scores) + "\n")

    for out in ("solutions.npz", "solutions.mat"):
        assert main(["solve", "../octave-v7.mat", "--power-db", "-20", "--out", out]) == 0
    one_user = ["--set", "num_users=1", "--set", "num_antennas=1"]
    assert main(["reproduce", "--elements", "2", "--draws", "1", "--jobs", "1", *one_user]) == 0
    for picture in Path("reproduction").glob("*.png"):
        picture.unlink()


if __name__ == "__main__":
    folder = Path(__file__).parent / sys.argv[1]
    folder.mkdir()
    os.chdir(folder)
    later = {
        "sequential": write_sequential_samples,
        "surfaces": write_surface_samples,
        "objectives": write_objective_samples,
        "direct": write_direct_samples,
        "tuning": write_tuning_samples,
        "stock": write_stock_samples,
        "links": write_link_samples,
        "modes": write_mode_samples,
        "parts": write_part_samples,
        "shipped-parts": write_shipped_part_samples,
        "pilots": write_pilot_samples,
        "fixed-recipe": write_fixed_recipe_samples,
        "worlds": write_world_samples,
    }
    later.get(folder.name, write_samples)()
