"""Learning, data and commands on links other than the paper's."""

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy.io import loadmat

from bdris_agents import collect, evaluate, export_transitions, load_policy, sweep, train
from bdris_agents._runs import nearest_pretrained
from bdris_solvers import Problem
from plain_links import plain_link
from support import gaussian, make

SMALL = {"num_elements": 4, "episode_length": 2}
QUICK = {
    "steps": 3,
    "batch_size": 2,
    "width": 4,
    "channels": 2,
    "layers": 1,
    "tries": 1,
    "learning_rate": 0.5,
}
QUICK |= {"evaluations": 1, "validation_episodes": 1}


@pytest.mark.parametrize(
    ("task", "arguments"),
    [
        ("RSMA", {"access": "noma", "csi_history": 2, "direct_link": True, "num_antennas": 6}),
        ("MIMO", {"user_antennas": 3, "streams": 2, "objective": "energy-efficiency", "group_size": 2}),
        ("Secrecy", {"topology": "tree", "component": "varactor", "num_users": 1, "sectors": [1]}),
    ],
)
def test_direct_trains_away_from_the_presets(task, arguments):
    train(f"BDRIS-{task}-v0", "direct", "run", arguments=SMALL | arguments, settings=QUICK)
    env = make(task, **SMALL | arguments)
    policy, observation = load_policy("run", env), env.reset(seed=0)[0]
    assert all(torch.isfinite(weights).all() for weights in policy.network.parameters())
    assert policy.network.first.changes.any() and env.step(policy.predict(observation)[0])[1] > 0


def test_the_pretrained_agent_nearly_always_serves_the_targets():
    ours, theirs = (
        evaluate("BDRIS-ISAC-v0", each, 8, 0, arguments={"episode_length": 2})
        for each in ("pretrained", "zero")
    )
    assert ours["cost_mean"] < 0.02 and theirs["cost_mean"] > 0.5


def test_the_nearest_pretrained_agent_is_for_the_same_link():
    assert (
        nearest_pretrained(make("Mobile", num_users=2, tx_power_dbm=30).config)[1]["env_id"]
        == "BDRIS-Mobile-v0"
    )
    assert nearest_pretrained(make("Mobile", user_antennas=2).config)[1]["env_id"] == "BDRIS-MIMO-v0"


@pytest.mark.parametrize(("algo", "mode"), [("unfolded", "compact"), ("warm-start", "residual")])
def test_agents_for_the_papers_link_refuse_another(algo, mode):
    with pytest.raises(ValueError, match=f"{algo} knows only .* cannot have user_antennas=2"):
        train("BDRIS-MIMO-v0", algo, "run", arguments={"action_mode": mode})


def test_a_dataset_keeps_every_receiver_and_can_be_cloned():
    arguments = SMALL | {"access": "noma", "num_users": 3, "min_target_power_dbm": -112}
    collect("BDRIS-ISAC-v0", 1, "links", channels=True, arguments=arguments)
    export_transitions("links", "steps.npz")
    steps = np.load("steps.npz")
    for slot, H in enumerate(steps["H"]):
        link = {
            "access": "noma",
            "decoding_order": steps["decoding_order"][slot],
            "min_target_power_dbm": -112,
        }
        problem = Problem(H[:, :3], steps["E"][slot], 1000, noise=1e-11, targets=(H[:, 3:], None), **link)
        plain = plain_link(problem, steps["theta"][slot], steps["W"][slot])
        assert steps["rewards"][slot] == pytest.approx(plain.value, rel=0.01) and steps["cost"][slot] < 0.01
        assert steps["target_power_mw"][slot] == pytest.approx(plain.target_power_mw, rel=0.1, abs=0)
    settings = {"steps": 2, "width": 4, "evaluations": 1, "validation_episodes": 1}
    train("BDRIS-ISAC-v0", "bc", "run", dataset="links", arguments=arguments, settings=settings)
    env = gym.make("BDRIS-ISAC-v0", **arguments)
    assert load_policy("run", env).predict(env.reset(seed=0)[0])[0] in env.action_space


def test_a_sweep_over_the_access():
    rows = sweep(
        "BDRIS-RSMA-v0",
        {"access": ["rsma", "noma", "sdma"]},
        ["best"],
        1,
        "out",
        arguments={"episode_length": 2},
    )["rows"]
    rsma, noma, sdma = (row["score_mean"] for row in rows)
    assert rsma > noma > 1 > sdma > 0.9


def test_the_command_reads_eavesdroppers_and_targets_from_the_last_columns(bdris):
    rng = np.random.default_rng(0)
    H, E = gaussian(rng, 6, 4), gaussian(rng, 6, 3)
    np.savez("channels.npz", H=H, E=E)
    options = [
        "--num-eavesdroppers",
        1,
        "--num-targets",
        1,
        "--min-target-power-dbm",
        8,
        "--objective",
        "secrecy",
    ]
    result = bdris(
        "solve", "channels.npz", "--power-dbm", 0, "--method", "best", *options, "--out", "out.mat", "--json"
    )
    listeners = {"eavesdroppers": (H[:, 2:3], None), "targets": (H[:, 3:], None), "min_target_power_dbm": 8}
    stored = loadmat("out.mat")
    plain = plain_link(
        Problem(H[:, :2], E, 1, objective="secrecy", **listeners),
        stored["theta"][..., 0],
        stored["W"][..., 0],
    )
    assert (
        result["value_mean"] == pytest.approx(plain.value)
        and plain.shortfall == 0
        and stored["num_targets"] == 1
    )
    assert (
        "over ten times"
        in bdris("solve", "channels.npz", "--power-dbm", 20, "--access", "noma", "--objective", "max-min").out
    )
