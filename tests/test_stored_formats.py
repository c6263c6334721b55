"""What earlier releases stored still opens whole, and each id still means the same world."""

import json
import shutil
from pathlib import Path

import minari
import numpy as np
import pytest
from scipy.io import loadmat

import bdris_agents
from bdris_solvers import Problem, load_channels, weighted_sum_rate
from samples.make_samples import SMALL, trajectory
from support import SAMPLES


@pytest.fixture(autouse=True, params=sorted(SAMPLES.glob("format-*")), ids=lambda folder: folder.name)
def stored(request, tmp_path):
    shutil.copytree(request.param, tmp_path, dirs_exist_ok=True)


def test_golden_trajectories():
    for case in json.loads(Path("golden.json").read_text()):
        assert trajectory(case["task"], case["arguments"]) == pytest.approx(
            case["values"], rel=1e-5, abs=1e-6
        )


def test_runs_score_as_they_did_and_train_on():
    scores = json.loads(Path("scores.json").read_text())
    runs = [row for row in scores["rows"] if row["policy"].startswith("runs/")]
    assert len(runs) == len(list(Path("runs").iterdir()))
    for row in runs:
        again = bdris_agents.evaluate(scores["env_id"], row["policy"], 1, arguments=SMALL)
        assert again["wsr"] == pytest.approx(row["wsr"], rel=1e-4)
        assert scores.keys() - {"rows"} <= again.keys() and row.keys() - again.keys() == {
            "ratio_to_oracle",
            "ratio_ci95",
        }
        run = json.loads(Path(row["policy"], "run.json").read_text())
        options = {"steps": 16, "arguments": SMALL, "settings": run["settings"], "dataset": run["dataset"]}
        assert (
            bdris_agents.train(run["env_id"], run["algo"], row["policy"], **options)["curve"][-1]["step"]
            == 16
        )


def test_the_dataset_replays_and_exports_as_it_did():
    dataset = minari.load_dataset("sample-v0")
    env, episode = dataset.recover_environment(), dataset[0]
    env.reset(seed=0)
    assert [env.step(action)[1] for action in episode.actions] == pytest.approx(episode.rewards, abs=1e-6)
    bdris_agents.export_transitions("sample", "again.npz")
    then, now = np.load("transitions.npz"), np.load("again.npz")
    assert all(np.array_equal(then[key], now[key]) for key in then if key != "metadata")
    assert json.loads(then["metadata"].item())["format"] == "bdris-transitions"


def test_solutions_keep_their_meaning_and_their_names(bdris):
    channels = load_channels(SAMPLES / "octave-v7.mat")
    then, matlab = np.load("solutions.npz"), loadmat("solutions.mat")
    problem = Problem(
        channels.H[3], channels.E[3], then["power"].item(), channels.G[3], then["weights"], then["noise"]
    )
    assert weighted_sum_rate(problem, then["theta"][3], then["W"][3]) == pytest.approx(then["wsr"][3])
    assert np.array_equal(matlab["W"][..., 3], then["W"][3])
    bdris("solve", SAMPLES / "octave-v7.mat", "--power-db", -20, "--out", "now.npz")
    now = np.load("now.npz")
    assert all(now[key].shape == then[key].shape for key in then)


def test_the_reproduction_folder_resumes(bdris):
    then = json.loads(Path("reproduction/summary.json").read_text())
    now = bdris(
        "reproduce",
        "--elements",
        2,
        "--draws",
        1,
        "--set",
        "num_users=1",
        "--set",
        "num_antennas=1",
        "--json",
    )
    assert now["fp_psla_against"] == then["fp_psla_against"]


@pytest.mark.parametrize(
    "name",
    [
        "sequential",
        "surfaces",
        "objectives",
        "direct",
        "tuning",
        "stock",
        "links",
        "worlds",
        "modes",
        "parts",
        "shipped-parts",
        "pilots",
    ],
)
def test_the_later_tasks_keep_their_worlds_and_their_runs(name):
    folder = SAMPLES / name
    for case in json.loads((folder / "golden.json").read_text()):
        # The solver in the decoder amplifies rounding.
        assert trajectory(case["task"], case["arguments"]) == pytest.approx(case["values"], abs=1e-3)
    for task, then in json.loads((folder / "scores.json").read_text()).items():
        now = bdris_agents.evaluate(f"BDRIS-{task}-v0", folder / task, 1, arguments=then["arguments"])
        assert now["wsr"] == pytest.approx(then["wsr"], rel=1e-4)


def test_a_sweep_keeps_its_keys_and_its_numbers():
    shutil.copytree(SAMPLES / "objectives/sweep", "sweep")
    then, saved = json.loads(Path("sweep/sweep.json").read_text()), loadmat("sweep/sweep.mat")
    now = bdris_agents.sweep(then["env_id"], then["vary"], ["zero"], 2, "sweep", arguments=SMALL)
    assert now.keys() >= then.keys() and now["rows"][0].keys() >= then["rows"][0].keys()
    assert loadmat("sweep/sweep.mat")["score_mean"] == pytest.approx(saved["score_mean"])


@pytest.mark.filterwarnings("ignore:the trials in")
def test_a_tuning_plays_as_it_did_and_goes_on():
    shutil.copytree(SAMPLES / "tuning/probing", "tuned")
    then = json.loads(Path("tuned/tuning.json").read_text())
    played = bdris_agents.evaluate(then["env_id"], "tuned", 1, 2_000_000_000, arguments=SMALL)
    assert played["score_mean"] == pytest.approx(then["best"]["score"], rel=1e-4)
    now = bdris_agents.tune(then["env_id"], "tuned", policy="probing", trials=4, episodes=1, arguments=SMALL)
    assert len(now["trials"]) == 4 and now["trials"][:3] == then["trials"]


def test_a_users_curve_goes_on():
    shutil.copytree(SAMPLES / "stock/curve", "curve")
    then = json.loads(Path("curve/learning_curve.json").read_text())
    now = bdris_agents.record_score(
        then["env_id"], SAMPLES / "stock/Fixed", 9, "curve", episodes=1, arguments=SMALL
    )
    assert now["references"] == then["references"] and now["curve"][0] == then["curve"][0]
    assert now["curve"][1]["score_mean"] == pytest.approx(then["curve"][0]["score_mean"], rel=1e-4)


def test_a_folder_of_seeds_and_its_benchmark_are_repeated(bdris):
    shutil.copytree(SAMPLES / "modes", ".", dirs_exist_ok=True)
    then = json.loads(Path("benchmark.json").read_text())["rows"][0]
    now = bdris("benchmark", "--config", "benchmark.json", "--json")["rows"][0]
    assert now["seed_scores"] == pytest.approx(then["seed_scores"], rel=1e-4)
    assert now.keys() >= then.keys() and now["digest"] == then["digest"]


def test_the_curves_of_earlier_releases_are_drawn():
    drawn = bdris_agents.plot_curves(["runs/ppo", "runs/sac"], "figure")
    assert all(np.isfinite(curve["score_mean"]).all() for curve in drawn["curves"].values())
    assert bdris_agents.plot_curves([SAMPLES / "stock/curve"], "figure")["references"]["best"] > 0


@pytest.mark.filterwarnings("ignore:the trials in")
def test_a_run_and_a_tuning_on_fixed_go_on_with_the_recipe_that_they_began_with():
    shutil.copytree(SAMPLES / "fixed-recipe", ".", dirs_exist_ok=True)
    options = {"arguments": SMALL, "settings": {"evaluations": 1, "num_envs": 2}}
    bdris_agents.train("BDRIS-Fixed-v0", "ppo", "run", steps=64, **options)
    assert json.loads(Path("run/run.json").read_text())["settings"]["n_steps"] == 16
    then = json.loads(Path("tuned/tuning.json").read_text())["trials"]
    now = bdris_agents.tune("BDRIS-Fixed-v0", "tuned", algo="ppo", trials=3, episodes=1, steps=32, **options)
    assert now["trials"][:2] == then and now["trials"][2]["parameters"]["observation_scale"] == 1
    assert "--setting copies=1" in now["command"]


@pytest.mark.parametrize("name", ["parts", "shipped-parts", "pilots"])
def test_a_later_dataset_replays(name):
    shutil.copytree(SAMPLES / name / "datasets", "datasets", dirs_exist_ok=True)
    dataset = minari.load_dataset(f"{name}-v0")
    env = dataset.recover_environment()
    env.reset(seed=0)
    assert [env.step(action)[1] for action in dataset[0].actions] == pytest.approx(
        dataset[0].rewards, rel=1e-5
    )
