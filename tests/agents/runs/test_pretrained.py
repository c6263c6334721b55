import json
import shlex
import zipfile
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch

from bdris_agents import evaluate, load_policy, train
from bdris_agents._runs import SHIPPED, pretrained, read_run, ship
from bdris_agents._training.recipes import recipe
from support import make

IDS = sorted(name for name in gym.registry if name.startswith("BDRIS-"))
BRIEF = {"evaluations": 1, "validation_episodes": 1}


def test_every_task_has_a_small_archive_without_pickles_and_with_its_command():
    shipped = {env_id: (env_id, {}) for env_id in IDS}
    shipped["BDRIS-Mobile-v0-residual"] = "BDRIS-Mobile-v0", {"action_mode": "residual"}
    assert {path.stem for path in SHIPPED.iterdir()} == shipped.keys()
    assert sum(path.stat().st_size for path in SHIPPED.iterdir()) < 5e6
    for name, (env_id, arguments) in shipped.items():
        with np.load(SHIPPED / f"{name}.npz", allow_pickle=False) as archive:
            run = json.loads(archive["run.json"])
            assert all(archive[name].dtype.kind == "f" for name in archive if name != "run.json")
        env = gym.make(env_id, **arguments)
        words = shlex.split(load_policy("pretrained", env).command)
        assert words[:7] == ["bdris", "train", env_id, "--algo", run["algo"], "--seed", str(run["seed"])]
        longer = {"steps": int(words[words.index("--steps") + 1])} if "--steps" in words else {}
        assert run["settings"] == recipe(run["algo"], env_id, env.unwrapped.config, longer, {})


@pytest.mark.parametrize("env_id", IDS)
def test_it_beats_the_zero_action(env_id):
    sizes = {"Paper": (2, 2), "Traffic": (2, 150), "Tracking": (2, 150), "Active": (8, 2)}
    episodes, slots = sizes.get(env_id.split("-")[1], (2, 30))
    ours, zero = (
        evaluate(env_id, policy, episodes, 0, arguments={"episode_length": slots})["score_mean"]
        for policy in ("pretrained", "zero")
    )
    assert ours > zero + 0.03 * abs(zero)


def test_it_serves_other_sizes_and_refuses_other_worlds():
    elsewhere = {"num_elements": 64, "tx_power_dbm": 5, "episode_length": 10}
    ours, theirs = (
        evaluate("BDRIS-IID-v0", each, 1, arguments=elsewhere) for each in ("pretrained", "fp-psla")
    )
    assert ours["wsr_mean"] > 0.98 * theirs["wsr_mean"]
    with pytest.raises(
        ValueError, match=r"agent of BDRIS-IID-v0 was trained in another environment \(num_users"
    ):
        load_policy("pretrained", make("IID", num_users=3))
    env = make("IID", num_users=3)
    assert load_policy("pretrained", env, allow_mismatch=True).predict(env.reset(seed=0)[0])[0].shape == (30,)
    with pytest.raises(ValueError, match="have another size here"):
        load_policy("pretrained", make("Tracking", observation_mode="channels"), allow_mismatch=True)


@pytest.mark.parametrize(
    ("task", "algo", "settings"),
    [
        ("Energy", "ppo", {"steps": 16, "num_envs": 4, "batch_size": 8, "learning_rate": 0.1}),
        ("Fixed", "ppo", {"steps": 16, "num_envs": 4, "copies": 4, "batch_size": 8, "learning_rate": 0.1}),
        ("IID", "unfolded", {"steps": 2, "batch_size": 2, "layers": 2}),
        ("Stale", "direct", {"steps": 2, "batch_size": 2, "width": 4}),
    ],
)
def test_a_shipped_agent_acts_as_its_run_and_on_one_thread(task, algo, settings, monkeypatch):
    env_id, folder, short = f"BDRIS-{task}-v0", Path("shipped"), {"episode_length": 2}
    train(env_id, algo, "run", arguments=short, settings=BRIEF | settings)
    env = gym.wrappers.vector.RescaleAction(gym.make_vec(env_id, 2), 0.0, 1.0)
    ship(original := load_policy("run", env), read_run(Path("run")), "a command", folder)
    assert zipfile.is_zipfile(folder / f"{env_id}.npz")
    monkeypatch.setattr(pretrained, "SHIPPED", folder)
    shipped, observations, threads = load_policy("pretrained", env), env.reset(seed=0)[0], set()
    before = torch.get_num_threads()
    torch.set_num_threads(2)
    with torch.nn.modules.module.register_module_forward_hook(
        lambda *_: threads.add(torch.get_num_threads())
    ):
        same = np.allclose(shipped.predict(observations)[0], original.predict(observations)[0], 0, 1e-5)
    after = torch.get_num_threads()
    torch.set_num_threads(before)
    assert same and threads == {1} and after == 2


def test_a_run_folder_of_that_name_keeps_its_meaning():
    short = {"episode_length": 2}
    train(
        "BDRIS-IID-v0", "unfolded", "pretrained", steps=1, arguments=short, settings=BRIEF | {"batch_size": 2}
    )
    with pytest.warns(UserWarning, match="is the run folder, not the shipped agent"):
        by_name = evaluate("BDRIS-IID-v0", "pretrained", 1, arguments=short)
    assert by_name["wsr"] == evaluate("BDRIS-IID-v0", "./pretrained", 1, arguments=short)["wsr"]
    assert not hasattr(load_policy("pretrained", make("IID")), "command")


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ({"num_elements": 64, "tx_power_dbm": 40}, []),
        ({"num_elements": 8, "tx_power_dbm": 50, "noise_dbm": -80}, []),
        ({"num_elements": 2, "tx_power_dbm": 40}, ["num_elements was 8 to 64, now 2"]),
        ({"noise_dbm": -140}, ["tx_power_dbm − noise_dbm was 110 to 150 dB, now 160"]),
        ({"speed_mps": 3}, ["speed_mps was [1.4, 1.4], now [3.0, 3.0]"]),
    ],
)
def test_the_table_says_when_the_agent_is_outside_its_trained_range(bdris, arguments, told):
    options = [word for name, value in arguments.items() for word in ("--set", f"{name}={value}")]
    options += ["--policy", "pretrained", "--episodes", 1, "--set", "episode_length=1", "--allow-mismatch"]
    assert bdris("evaluate", "BDRIS-Hybrid-v0", *options, "--json")["outside_range"] == told
    remarks = [
        line for line in bdris("benchmark", "BDRIS-Hybrid-v0", *options).out.splitlines() if "outside" in line
    ]
    assert remarks == [
        f"pretrained is outside the range that it was trained or tuned on: {each}." for each in told
    ]
