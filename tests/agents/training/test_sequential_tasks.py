"""Tracking and Traffic through the commands: scores, data, training and pictures."""

import json
from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from bdris_agents import benchmark, collect, evaluate, export_transitions, train
from support import gaussian, make

SMALL = {"num_elements": 6, "num_antennas": 2, "num_users": 3, "episode_length": 6}
BUSY = SMALL | {"arrival_rate": 0.5, "packet_size": 4, "deadline_slots": 3}
TASKS = {"Tracking": SMALL, "Traffic": BUSY}
BRIEF = {"evaluations": 1, "validation_episodes": 1}


def test_the_score_is_the_weighted_share_of_the_packets_that_arrived():
    arguments = BUSY | {"weights": [1, 4, 2], "episode_length": 30}
    scores, env = (
        evaluate("BDRIS-Traffic-v0", "zero", 1, 5, arguments=arguments),
        make("Traffic", **arguments),
    )
    env.reset(seed=5)
    infos = [env.step(np.zeros(3))[4] for _ in range(30)]
    total = {name: sum(info[name] for info in infos) for name in ("arrived", "delivered", "lost", "delays")}
    assert scores["score_name"] == "on time" and 0.3 < scores["score_mean"] < 0.9
    assert scores["score_mean"] == pytest.approx(
        total["delivered"] @ [1, 4, 2] / (total["arrived"] @ [1, 4, 2])
    )
    assert scores["lost_share"] == pytest.approx(total["lost"].sum() / total["arrived"].sum())
    assert scores["delay_slots_mean"] == pytest.approx(
        np.average([1, 2, 3], weights=total["delays"].sum(axis=0))
    )
    with pytest.warns(UserWarning, match="without packets"):
        assert evaluate("BDRIS-Traffic-v0", "fp-psla", 1, arguments=SMALL | {"arrival_rate": 1e-9})[
            "score"
        ] == [1]


def test_the_table_has_the_rules_and_says_that_the_decoder_optimises(bdris):
    Path("task.json").write_text(json.dumps(BUSY | {"tracking": True}))
    table = bdris("benchmark", "BDRIS-Traffic-v0", "--config", "task.json", "--episodes", 2).out
    for text in (
        "probing",
        "max-weight",
        "oldest-first",
        "give-up",
        "best-genie",
        "lost",
        "run of our solver",
    ):
        assert text in table
    assert "needs traffic=True" in bdris("evaluate", "BDRIS-Mobile-v0", "--policy", "equal", fails=True)


@pytest.mark.parametrize(("task", "rule"), [("Tracking", "probing"), ("Traffic", "give-up")])
def test_rules_and_solvers_score_alike_in_every_action_mode(task, rule):
    scores = [
        [
            evaluate(f"BDRIS-{task}-v0", name, 1, arguments=TASKS[task] | {"action_mode": mode})["wsr"]
            for name in (rule, "riemannian")
        ]
        for mode in ("priorities", "compact", "matrix")
    ]
    assert np.allclose(scores, scores[0])


@pytest.mark.parametrize(("task", "rule"), [("Tracking", "probing"), ("Traffic", "index")])
def test_collect_clone_and_fine_tune(task, rule):
    name, arguments = f"BDRIS-{task}-v0", TASKS[task]
    dataset = collect(name, 1, "rule", channels=True, arguments=arguments)
    stored, episode, env = dataset.storage.metadata["bdris"], dataset[0], dataset.recover_environment()
    assert stored["expert"] == rule and stored["labels"]["kept"] == pytest.approx(1, abs=0.005)
    env.reset(seed=0)
    replayed = [env.step(action) for action in episode.actions]
    assert episode.actions.any() and [step[1] for step in replayed] == pytest.approx(episode.rewards)
    export_transitions("rule", "flat.npz")
    for key in replayed[0][4]:
        assert np.allclose(np.load("flat.npz")[key], [step[4][key] for step in replayed])

    train(name, "bc", "bc", steps=2, arguments=arguments, settings=BRIEF, dataset="rule")
    settings = BRIEF | {"num_envs": 2, "n_steps": 4}
    curve = train(name, "ppo", "ppo", steps=16, arguments=arguments, settings=settings, init="bc")
    assert next(iter(curve["references"])) == rule
    assert json.loads(Path("ppo/run.json").read_text())["settings"]["gamma"] > 0
    with pytest.raises(ValueError, match="neither priorities nor traffic"):
        train(name, "unfolded", "unfolded", arguments=arguments)


@pytest.mark.parametrize("action_mode", ["priorities", "compact"])
def test_dagger_with_both_tasks_on_another_id(action_mode):
    arguments = BUSY | {"traffic": True, "tracking": True, "direct_link": True, "action_mode": action_mode}
    train(
        "BDRIS-Mobile-v0",
        "dagger",
        "run",
        steps=2,
        arguments=arguments,
        settings=BRIEF | {"episodes_per_round": 1},
    )
    assert json.loads(Path("run/run.json").read_text())["settings"]["expert"] == "index"
    assert 0 < evaluate("BDRIS-Mobile-v0", "run", 1, arguments=arguments)["score_mean"] <= 1


def test_recorded_trajectories():
    rng = np.random.default_rng(0)
    H = gaussian(rng, 10, 1, 6, 3) + 0.1 * gaussian(rng, 10, 8, 6, 3).cumsum(axis=1)
    np.savez("walks.npz", H=H, E=gaussian(rng, 10, 1, 6, 2).repeat(8, axis=1))
    for task, arguments in TASKS.items():
        arguments = arguments | {"channel_file": "walks.npz", "tx_power_dbm": 5}
        scores = benchmark(f"BDRIS-{task}-v0", ["random"], 3, arguments=arguments)
        assert scores["sample_kind"] == "trajectories" and 0.3 < scores["rows"][0]["ratio_to_best"] <= 1
    np.savez("draws.npz", H=H[:, 0], E=gaussian(rng, 10, 6, 2))
    with pytest.raises(ValueError, match="draws, not trajectories"):
        make("Tracking", channel_file="draws.npz")


def test_pictures_show_the_error_and_the_queues(bdris):
    Path("task.json").write_text(json.dumps(BUSY | {"tracking": True, "episode_length": 2}))
    bdris("render", "BDRIS-Traffic-v0", "--config", "task.json", "--policy", "give-up")
    assert Image.open("episode.gif").size == (960, 480)
    env = make("Traffic", **BUSY, tracking=True, render_mode="rgb_array")
    env.reset(seed=0)
    env.step(np.zeros(6))
    env.render()
    (errors, queues), H = env._display.picture.panels, env.true_problem().H
    error = np.linalg.norm(env.known_problem().H - H, axis=0) / np.linalg.norm(H, axis=0)
    assert [line.get_ydata()[-1] for line in errors.users] == pytest.approx(20 * np.log10(error))
    assert np.array_equal(queues.image.get_array(), env.worlds[0].queues)


def test_ppo_learns_to_deliver_more_than_equal_weights():
    arguments = {"episode_length": 100}
    train("BDRIS-Traffic-v0", "ppo", "run", steps=12_000, arguments=arguments, settings=BRIEF)
    agent, zero = (evaluate("BDRIS-Traffic-v0", name, 3, arguments=arguments) for name in ("run", "zero"))
    assert agent["score_mean"] > zero["score_mean"] + 0.02


def test_the_bound_pays_for_the_pilots():
    free, paid = (
        evaluate("BDRIS-Tracking-v1", "best-genie", 1, arguments=SMALL | {"pilot_share": share})
        for share in (0, 0.5)
    )
    assert paid["upper_bound_mean"] == pytest.approx(free["upper_bound_mean"] / 2)
    assert 0 < paid["gap_to_bound"] == pytest.approx(free["gap_to_bound"])


def test_ratios_are_against_trimmed_and_rollout_plays_only_on_request():
    scores = benchmark("BDRIS-Traffic-v0", None, 1, arguments={"episode_length": 60})
    names = [row["policy"] for row in scores["rows"]]
    assert scores["best"]["policy"] == "trimmed" and "index" in names and "rollout" not in names


def test_cached_episodes_of_probing_keep_to_their_id():
    arguments = SMALL | {"filter_order": 2}
    old, new = (
        benchmark(f"BDRIS-Tracking-v{v}", ["probing"], 1, arguments=arguments)["rows"][0] for v in (0, 1)
    )
    assert old["wsr"] != new["wsr"] == evaluate("BDRIS-Tracking-v1", "probing", 1, arguments=SMALL)["wsr"]


def test_work_begun_with_give_up_goes_on_with_it():
    collect("BDRIS-Traffic-v0", 1, "old", method="give-up", arguments=BUSY)
    for overwrite, expert in ((False, "give-up"), (True, "index")):
        dataset = collect("BDRIS-Traffic-v0", 2, "old", arguments=BUSY, overwrite=overwrite)
        assert dataset.storage.metadata["bdris"]["expert"] == expert
    settings = BRIEF | {"episodes_per_round": 1}
    train(
        "BDRIS-Traffic-v0",
        "dagger",
        "run",
        steps=1,
        arguments=BUSY,
        settings=settings | {"expert": "give-up"},
    )
    train("BDRIS-Traffic-v0", "dagger", "run", steps=2, arguments=BUSY, settings=settings)
    assert json.loads(Path("run/run.json").read_text())["settings"]["expert"] == "give-up"
