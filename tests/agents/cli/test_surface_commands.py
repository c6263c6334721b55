"""Every command, on surfaces that can be built."""

import json
from pathlib import Path

import minari
import numpy as np
import pytest
from scipy.io import loadmat

import plain_circuit as plain
from bdris_agents import benchmark, collect, evaluate, train
from bdris_solvers import Problem, Surface, solve
from bdris_solvers._hardware import dipole_impedances
from support import gaussian

SMALL = {"num_elements": 8, "num_antennas": 2, "num_users": 2, "episode_length": 3}
BRIEF = {"evaluations": 1, "validation_episodes": 1}


def test_solve_takes_a_surface_and_saves_its_components(bdris):
    rng, Z = np.random.default_rng(0), dipole_impedances(6, 1, 0.3)
    H, E = gaussian(rng, 6, 3), gaussian(rng, 6, 2)
    np.savez("links.npz", H=H, E=E)
    np.save("Z.npy", Z)
    command = ["solve", "links.npz", "--power-db", 5, "--topology", "band", "--width", 2, "--bits", 2]
    command += [
        "--component",
        "varactor",
        "--capacitance-pf",
        "0.4,2",
        "--coupling",
        "Z.npy",
        "--sectors",
        "0,1,1",
    ]
    shown = bdris(*command).out
    assert "33 components" in shown and "designed for the ideal surface" in shown and "--method best" in shown
    result = bdris(*command, "--method", "best", "--out", "best.mat", "--json")
    surface = Surface("band", 2, "varactor", capacitance_pf=(0.4, 2), bits=2, coupling=Z)
    problem, saved = Problem(H, E, 10**0.5, surface=surface, sectors=[0, 1, 1]), loadmat("best.mat")
    theta = plain.theta_of(problem, saved["components"][:, 0])
    assert plain.rates_of(problem, theta, saved["W"][..., 0]).sum() == pytest.approx(result["wsr_mean"])
    assert result["num_components"] == 33 and not result["fitted"] and not saved["fitted"]

    bare = command[:4]
    assert bdris(*bare, "--no-reciprocal", "--out", "free.npz", "--json")["num_components"] is None
    assert "needs --component varactor" in bdris(*bare, "--resistance-ohm", 1, fails=True)
    assert "exactly one square matrix" in bdris(*bare, "--coupling", "links.npz", fails=True)
    assert "overwrite" in bdris(*bare, "--coupling", "free.npz", "--out", "free.npz", fails=True)


def ideal_design(problem):
    return solve(Problem(problem.H, problem.E, problem.power, noise=problem.noise), "riemannian")


def open_circuit(problem):
    return problem.scattering_matrix(np.full(problem.num_components, 0.6)), np.sqrt(
        problem.power / 2
    ) * np.eye(2)


def test_scores_say_which_designs_were_fitted(bdris):
    solvers = [ideal_design, open_circuit]
    scores = benchmark(
        "BDRIS-Circuit-v0", ["best", "riemannian", "zero"], 2, solvers=solvers, arguments=SMALL
    )
    rows = {row["policy"]: row for row in scores["rows"]}
    assert {name for name, row in rows.items() if row["fitted"]} == {"riemannian", "fp-psla", "ideal_design"}
    assert rows["ideal_design"]["wsr"] == pytest.approx(rows["riemannian"]["wsr"], rel=0.02)
    assert scores["num_components"] == 26 and max(row["ratio_to_best"] for row in rows.values()) == 1
    assert not rows["fp-psla"]["restarted_share"] and min(row["gap_to_bound"] for row in rows.values()) > 0
    with pytest.raises(ValueError, match="not one that the components can make"):
        evaluate("BDRIS-Circuit-v0", solver=lambda problem: (np.eye(8) / 2, np.eye(2)), arguments=SMALL)
    shown = bdris("evaluate", "BDRIS-Circuit-v0", "--episodes", 1, "--set", "episode_length=1").out
    assert "58 components" in shown and "designed for the ideal surface" in shown


def test_labels_in_components_keep_the_whole_rate_and_the_dataset_keeps_its_matrix():
    np.save("Z.npy", dipole_impedances(8, 1, 0.3))
    arguments = SMALL | {"action_mode": "components", "coupling": "Z.npy"}
    collect("BDRIS-Circuit-v0", 1, "circuit", method="best", arguments=arguments)
    Path("Z.npy").unlink()
    dataset = minari.load_dataset("circuit-v0")
    assert dataset.storage.metadata["bdris"]["labels"]["worst"] > 0.999
    env, [episode] = dataset.recover_environment(), dataset
    env.reset(seed=0)
    assert [env.step(action)[1] for action in episode.actions] == pytest.approx(episode.rewards)


@pytest.mark.parametrize(("task", "algo"), [("Circuit", "ppo"), ("Circuit", "dagger"), ("Hybrid", "dagger")])
def test_agents_train_and_know_their_surface(task, algo):
    settings = BRIEF | ({"num_envs": 4, "batch_size": 16} if algo == "ppo" else {"episodes_per_round": 1})
    train(f"BDRIS-{task}-v0", algo, "run", steps=16, arguments=SMALL, settings=settings)
    agent, zero = (
        evaluate(f"BDRIS-{task}-v0", name, 1, arguments=SMALL)["wsr_mean"] for name in ("run", "zero")
    )
    assert agent != zero and agent > 0.7 * zero
    with pytest.raises(ValueError, match="bits was null, now 3"):
        evaluate(f"BDRIS-{task}-v0", "run", 1, arguments=SMALL | {"bits": 3})


def test_unfolded_refuses_other_surfaces_before_it_writes():
    with pytest.raises(ValueError, match="unfolded turns an ideal Θ"):
        train("BDRIS-Hybrid-v0", "unfolded", "run")
    assert not Path("run").exists()


def test_settings_files_render_and_reproduce(bdris):
    Path("setup").mkdir()
    np.save("setup/Z.npy", dipole_impedances(4, 1, 0.3))
    surface = {"topology": "tree", "coupling": "Z.npy", "num_antennas": 2, "num_users": 2}
    Path("setup/surface.json").write_text(json.dumps(surface))
    given = ("--config", "setup/surface.json", "--json")
    summary = bdris("reproduce", *given, "--elements", 4, "--draws", 1, "--jobs", 1)
    assert summary["fitted"] and summary["convergence_elements"] == 4
    short = ("--set", "num_elements=4", "--set", "episode_length=1")
    assert bdris("render", "BDRIS-Hybrid-v0", *given, *short)["frames"] >= 1
    assert "would change nothing" in bdris("reproduce", "--set", "traffic=true", fails=True)
