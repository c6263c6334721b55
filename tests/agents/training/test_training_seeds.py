"""Several seeds in one call, their curves in one figure, and learning in the frame of the modes."""

import csv
import json
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy import stats
from stable_baselines3 import PPO

from bdris_agents import (
    SB3VecEnv,
    benchmark,
    collect,
    evaluate,
    load_policy,
    plot_curves,
    record_score,
    train,
)
from bdris_agents._training.copies import AgainstCopies, CopiedWorlds
from bdris_agents._training.recipes import recipe

TASK, SHORT = "BDRIS-Mobile-v1", {"episode_length": 2}
BRIEF = {
    "steps": 32,
    "evaluations": 2,
    "validation_episodes": 2,
    "num_envs": 4,
    "copies": 2,
    "batch_size": 16,
}
BRIEF |= {"width": 4, "learning_rate": 0.05}


def trained(out, **options):
    return train(TASK, "ppo", out, **{"arguments": SHORT, "settings": BRIEF} | options)


def scores(record):
    return [point["score_mean"] for point in record["curve"]]


def own_curve(out, steps, level, episodes=2, **arguments):
    for step in steps:
        action = partial(lambda size, observation: np.full(40, size), level * step / 100)
        record = record_score(TASK, action, step, out, episodes=episodes, arguments=SHORT | arguments)
    return record


def test_each_seed_equals_a_run_of_its_own_and_the_folder_is_one_policy(bdris):
    record = trained("seeds", seeds=[3, 1])
    alone = trained("alone", seed=1)
    assert scores(record["runs"][1]) == scores(alone) != scores(record["runs"][0])
    assert scores(record) == pytest.approx(np.mean([scores(run) for run in record["runs"]], axis=0))
    before = Path("seeds/seed-1/model.zip").read_bytes()
    settings = [word for name, value in BRIEF.items() for word in ("--setting", f"{name}={value}")]
    told = bdris("train", TASK, "--out", "seeds", "--seeds", "1,2", "--set", "episode_length=2", *settings)
    assert "on average over 2 seeds" in told.out and Path("seeds/seed-1/model.zip").read_bytes() == before
    row = benchmark(TASK, ["seeds"], 2, arguments=SHORT)["rows"][0]
    assert row["training_seeds"] == 3
    assert row["seed_scores"][0] == evaluate(TASK, "alone", 2, arguments=SHORT)["score_mean"]
    with pytest.raises(ValueError, match=r"choose one, such as seeds.seed-1"):
        load_policy("seeds", gym.make(TASK))
    assert "3 training seeds" in bdris("render", TASK, "--policy", "seeds", fails=True)


def test_a_folder_of_seeds_never_mixes_recipes_or_hides_an_unfinished_seed():
    trained("seeds", seeds=[0, 1])
    with pytest.raises(FileExistsError, match="width was 4, now 8"):
        trained("seeds", seeds=[2], settings=BRIEF | {"width": 8})
    assert json.loads(Path("seeds/seeds.json").read_text())["seeds"] == [0, 1]
    trained("seeds", seeds=[0], steps=64)
    with pytest.warns(UserWarning, match="seed-0 has 64 steps, seed-1 has 32"):
        evaluate(TASK, "seeds", 1, arguments=SHORT)
    Path("seeds/seed-1/model.zip").unlink()
    with pytest.raises(FileNotFoundError, match="seed-1 has no checkpoint"):
        evaluate(TASK, "seeds", 1, arguments=SHORT)
    with pytest.raises(FileExistsError, match="not a folder of seeds"):
        trained("seeds/seed-0", seeds=[0], steps=64)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"seeds": []}, "1 to 1000 numbers"),
        ({"seeds": [1, 1]}, "each only once"),
        ({"seeds": 3}, "a list of whole numbers"),
        ({"seeds": [0, -1]}, "seed must be"),
        ({"seeds": [0], "seed": 2}, "not both"),
        ({"scheduler": "tcp://127.0.0.1:1"}, "give seeds too"),
        ({"seeds": [0], "settings": {"copies": 3}}, "multiple of copies=3"),
        ({"seeds": [0], "settings": {"gamma": 0.9, "copies": 2}}, "set copies=1 or gamma=0"),
    ],
)
def test_bad_requests_write_nothing(options, cause):
    with pytest.raises(ValueError, match=cause):
        trained("seeds", **options)
    assert not Path("seeds").exists()


def test_workers_and_a_cluster_train_the_same_seeds():
    from distributed import LocalCluster

    def all_scores(folder, **options):
        first = trained(folder, seeds=[0, 1], **options)
        longer = trained(folder, seeds=[0, 1], steps=64, **options)
        played = evaluate(TASK, folder, 1, arguments=SHORT)["seed_scores"]
        return [scores(run) for run in first["runs"] + longer["runs"]], played

    here = all_scores("here")
    assert all_scores("processes", jobs=2) == here
    with LocalCluster(n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None) as cluster:
        assert all_scores("cluster", scheduler=cluster.scheduler_address) == here


def test_curves_have_the_mean_and_the_interval_of_their_seeds_on_the_same_episodes(bdris):
    ours = trained("ours", seeds=[0, 1, 2])
    own = [
        own_curve(f"mine/seed-{seed}", steps, seed + 1, 3)
        for seed, steps in enumerate([(0, 20), (0, 10, 20)])
    ]
    result = bdris("curves", "Our $PPO=ours", "mine", "--out", "figure", "--json")
    band, table = result["curves"]["Our $PPO"], np.array([scores(run) for run in ours["runs"]])
    assert (band["seeds"], band["step"], result["episodes"]) == (3, [0, 16, 32], 2)
    assert band["score_mean"] == pytest.approx(table.mean(axis=0))
    assert band["score_ci95"] == pytest.approx(stats.t.ppf(0.975, 2) * stats.sem(table))
    first, second = ([np.mean(point["score"][:2]) for point in each["curve"]] for each in own)
    assert result["curves"]["mine"]["score_mean"][1] == pytest.approx((np.mean(first) + second[1]) / 2)
    assert result["references"] == pytest.approx(
        {name: each["score_mean"] for name, each in ours["references"].items()}
    )
    assert {"pairing", "fp-psla", "best", "zero"} == result["references"].keys()
    lines = list(csv.DictReader(Path("figure/curves.csv").read_text().splitlines()))
    assert [float(line["score_mean"]) for line in lines[:3]] == band["score_mean"] and len(lines) == 10
    assert Path("figure/curves.pdf").read_bytes().startswith(b"%PDF")


def test_curves_of_other_modes_share_a_figure_and_those_of_other_tasks_do_not():
    own_curve("framed", (0, 5), 1)
    own_curve("compact", (0,), 1, action_mode="compact")
    own_curve("louder", (0,), 1, tx_power_dbm=30)
    own_curve("short", (0, 3), 1)
    lines = plot_curves(["framed", "compact"], "figure")["references"]
    assert {"zero (framed)", "zero (compact)", "best"} <= lines.keys()
    with pytest.warns(UserWarning, match="only to step 3"):
        assert plot_curves({"both": ["framed", "short"]}, "figure")["curves"]["both"]["step"] == [0, 3]
    for folders, cause in [
        (["framed", "louder"], "tx_power_dbm was 20.0, now 30.0"),
        ([["framed", "./framed"]], "a folder twice"),
        (["figure"], "has no learning curve"),
        ([], "give a list"),
    ]:
        with pytest.raises((ValueError, FileNotFoundError), match=cause):
            plot_curves(folders, "figure")


def test_copies_share_their_world_in_every_episode_and_are_paid_only_for_their_actions():
    envs = AgainstCopies(CopiedWorlds(gym.make_vec(TASK, 4, **SHORT), 2), 2)
    envs.seed(0)
    envs.reset()
    for _ in range(3):
        observations, rewards, _, infos = envs.step(np.outer([0, 0, 0, 0.5], np.ones(40)))
        assert (
            np.array_equal(observations[::2], observations[1::2])
            and (observations[0] != observations[2]).any()
        )
        lead = (infos[2]["wsr"] - infos[3]["wsr"]) / 2
        assert rewards == pytest.approx([0, 0, lead, -lead], abs=1e-5)


def test_a_stock_ppo_learns_the_main_task():
    network = {"log_std_init": -2}
    envs = SB3VecEnv(gym.make_vec(TASK, 256, episode_length=8))
    settings = {"gamma": 0, "n_steps": 8, "batch_size": 512, "n_epochs": 2, "learning_rate": 2e-3}
    model = PPO("MlpPolicy", envs, policy_kwargs=network, seed=0, **settings).learn(50_000)
    agent, zero = benchmark(TASK, [model, "zero"], 12, arguments=SHORT)["rows"][:2]
    assert agent["ratio_to_best"] > (1 + zero["ratio_to_best"]) / 2


def test_direct_and_cloning_serve_the_mode_and_ppo_goes_on_from_a_clone():
    late = SHORT | {"csi_history": 2, "csi_error_db": -20, "direct_link": True}
    quick = {"steps": 1, "evaluations": 1, "validation_episodes": 1, "batch_size": 2}
    train(TASK, "direct", "direct", arguments=late, settings=quick | {"learning_rate": 1.0})
    framed, compact = (
        evaluate(TASK, "direct", 2, arguments=late | {"action_mode": mode}, allow_mismatch=True)["score"]
        for mode in ("modes", "compact")
    )
    assert framed == pytest.approx(compact, rel=1e-4)
    collect(TASK, 2, "labels", arguments=SHORT)
    clone = train(TASK, "bc", "clone", arguments=SHORT, settings=quick | {"steps": 20}, dataset="labels")
    settings = {
        "steps": 8,
        "evaluations": 1,
        "validation_episodes": 1,
        "num_envs": 2,
        "copies": 2,
        "batch_size": 8,
    }
    assert scores(trained("tuned", settings=settings, init="clone"))[0] == scores(clone)[-1]


def test_settings_and_runs_from_before_the_copies_still_train_on_fixed():
    brief = {"steps": 24, "evaluations": 1, "num_envs": 6, "n_steps": 2, "batch_size": 12}
    for out, gamma, copies in (("myopic", 0.0, 2), ("patient", 0.9, 1)):
        train("BDRIS-Fixed-v0", "ppo", out, arguments=SHORT, settings=brief | {"gamma": gamma})
        assert json.loads(Path(out, "run.json").read_text())["settings"]["copies"] == copies
    config = gym.make("BDRIS-Fixed-v0").unwrapped.config
    earlier = recipe("ppo", "BDRIS-Fixed-v0", config, {}, {"network": "mlp"})
    assert "copies" not in earlier and (earlier["n_steps"], earlier["learning_rate"]) == (16, 1e-3)
