"""`bdris tune`, and its folder as a policy."""

import json
import shlex
from functools import partial
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from optuna.distributions import FloatDistribution

from bdris_agents import benchmark, collect, evaluate, sweep, train, tune
from bdris_agents._jobs import Scenario, Workers, commands
from bdris_agents._scoring import episodes
from bdris_agents._training import Diverged
from bdris_agents._tuning import recipe_trials, rule_trials
from bdris_agents._tuning.recipe_trials import RecipeTrials
from bdris_agents._tuning.search import Search
from bdris_env import RulePolicy

TRAFFIC, VALIDATION = "BDRIS-Traffic-v0", 2_000_000_000
SMALL = {"num_elements": 6, "num_antennas": 2, "num_users": 3, "episode_length": 12}
BUSY = SMALL | {"arrival_rate": 0.5, "packet_size": 4, "deadline_slots": 3}
BRIEF = {"evaluations": 1, "validation_episodes": 1}
tune_index = partial(tune, TRAFFIC, policy="index", episodes=2, arguments=BUSY)


def options(arguments, flag="--set"):
    return [word for name, value in arguments.items() for word in (flag, f"{name}={value}")]


@pytest.fixture
def tuned():
    """A rule that plays unlike the default one."""
    record = tune_index("tuned", trials=2, settings={"deadline_exponent": -2})
    return partial(RulePolicy, rule="index", **record["best"]["parameters"])


def test_trials_are_scored_on_validation_seeds_and_begin_with_the_defaults(bdris, monkeypatch):
    seeds, play = set(), episodes._play
    monkeypatch.setattr(
        episodes, "_play", lambda *given: seeds.update(s for _, s in given[-1]) or play(*given)
    )
    command = [
        "tune",
        TRAFFIC,
        "--policy",
        "index",
        "--trials",
        4,
        "--episodes",
        2,
        "--out",
        "out",
        *options(BUSY),
    ]
    shown, record = bdris(*command), bdris(*command, "--json")
    assert (
        seeds == {VALIDATION, VALIDATION + 1} and "trial 4/4" in shown.err and "need_exponent = " in shown.out
    )
    assert record == json.loads(Path("out/tuning.json").read_text()) and record["format_version"] == 1
    scores = [trial["score"] for trial in record["trials"]]
    assert len(set(scores)) > 1 and record["best"]["score"] == max(scores)
    for policy, score in (("index", scores[0]), ("out", max(scores))):
        assert evaluate(TRAFFIC, policy, 2, VALIDATION, arguments=BUSY)["score_mean"] == score
    assert "| out " in bdris(*shlex.split(record["command"])[1:], "--episodes", 1).out


def test_the_search_finds_a_known_peak_and_resumes_to_the_same_trials(monkeypatch):
    calls = []

    def score(scenario, rule, seeds, workers):
        calls.append(rule)
        if len(calls) == 13:
            raise KeyboardInterrupt
        return -((rule.parameters["hopeless_share"] - 1) ** 2) - (rule.parameters["least_factor"] - 0.6) ** 2

    monkeypatch.setattr(rule_trials, "validation_score", score)
    with pytest.raises(KeyboardInterrupt):
        tune(TRAFFIC, "stopped", policy="give-up", trials=20)
    resumed = tune(TRAFFIC, "stopped", policy="give-up", trials=40)
    assert (
        len(calls) == 41
        and resumed["trials"] == tune(TRAFFIC, "whole", policy="give-up", trials=40)["trials"]
    )
    assert list(resumed["best"]["parameters"].values()) == pytest.approx([1, 0.6], abs=0.06)
    assert tune(TRAFFIC, "other", policy="give-up", trials=3, seed=1)["trials"] != resumed["trials"][:3]


def test_a_tuned_rule_plays_in_every_command(tuned, bdris):
    expected = evaluate(TRAFFIC, tuned, 2, arguments=BUSY)["wsr"]
    assert expected != evaluate(TRAFFIC, "index", 2, arguments=BUSY)["wsr"]
    [row, _] = benchmark(TRAFFIC, ["tuned"], 2, arguments=BUSY)["rows"]
    assert row["wsr"] == expected and row["outside_range"] == []
    here, elsewhere = sweep(TRAFFIC, {"tx_power_dbm": [25, 20]}, [Path("tuned")], 2, "sweep", arguments=BUSY)[
        "rows"
    ]
    assert here["wsr"] == expected and elsewhere["outside_range"] == ["tx_power_dbm was 25.0, now 20.0"]
    assert bdris("render", TRAFFIC, "--policy", "tuned", "--set", "episode_length=1", "--json")["frames"]

    dataset = collect(TRAFFIC, 1, "labels", method="tuned", arguments=BUSY)
    env = dataset.recover_environment()
    rule, observation = tuned(env), env.reset(seed=0)[0]
    for label in dataset[0].actions:
        assert np.array_equal(rule.predict(observation)[0], label)
        env.step(label)
    assert dataset.storage.metadata["bdris"]["expert_parameters"] == rule.parameters
    with pytest.raises(FileExistsError, match="expert_parameters was"):
        collect(TRAFFIC, 2, "labels", method="index", arguments=BUSY)


def test_dagger_learns_from_a_tuned_rule_and_notices_when_that_changes(tuned):
    learn = partial(train, TRAFFIC, "dagger", arguments=BUSY)
    for expert in ("tuned", "index"):
        learn(f"{expert}-run", steps=1, settings=BRIEF | {"expert": expert, "episodes_per_round": 1})
    ours, usual = (
        np.load(next(Path(f"{each}-run/rounds").iterdir()))["labels"] for each in ("tuned", "index")
    )
    assert not np.array_equal(ours, usual)
    record = json.loads(Path("tuned/tuning.json").read_text())
    record["best"]["parameters"]["load_slope"] = 1
    Path("tuned/tuning.json").write_text(json.dumps(record))
    with pytest.raises(FileExistsError, match="the rule in tuned has changed"):
        learn("tuned-run", steps=2, settings=BRIEF | {"expert": "tuned", "episodes_per_round": 1})


def test_the_printed_command_trains_the_best_trial_again(bdris):
    fixed = BRIEF | {"num_envs": 2, "width": 4}
    command = [
        "tune",
        "BDRIS-IID-v0",
        "--algo",
        "ppo",
        "--trials",
        3,
        "--episodes",
        1,
        "--steps",
        16,
        "--seed",
        3,
    ]
    printed = bdris(*command, "--out", "out", *options(fixed, "--setting"), *options(SMALL)).out.splitlines()[
        -1
    ]
    record = json.loads(Path("out/tuning.json").read_text())
    assert "learning_rate" in record["searched"] and not {"width", "gamma", "gae_lambda"} & {
        *record["searched"]
    }
    assert len({trial["score"] for trial in record["trials"]}) == 3
    assert bdris(*shlex.split(printed)[1:], "--json")["curve"][-1]["score_mean"] == record["best"]["score"]
    assert printed in bdris("evaluate", "BDRIS-IID-v0", "--policy", "out", fails=True)


def test_a_trial_that_diverges_is_recorded_and_the_search_goes_on(monkeypatch):
    def diverge_at_first(*given, settings, **others):
        if settings["learning_rate"] == 3e-2:
            raise Diverged("not finite")

    monkeypatch.setattr(recipe_trials, "train", diverge_at_first)
    monkeypatch.setattr(recipe_trials, "validation_score", lambda *given: 1.0)
    with pytest.raises(ValueError, match="every trial failed: not finite"):
        tune("BDRIS-IID-v0", "out", algo="unfolded", trials=1)
    record = tune("BDRIS-IID-v0", "out", algo="unfolded", trials=3)
    assert [trial["score"] for trial in record["trials"]] == [None, 1, 1]


def test_workers_change_no_trial_of_a_rule():
    from distributed import LocalCluster

    alone = tune_index("alone", trials=2)["trials"]
    assert tune_index("jobs", trials=2, jobs=2)["trials"] == alone
    place = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": None}
    with LocalCluster(n_workers=1, threads_per_worker=1, processes=False, **place) as cluster:
        assert tune_index("far", trials=2, scheduler=cluster.scheduler_address)["trials"] == alone


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ([], "either a rule as the policy, or an algo"),
        (["--policy", "index", "--algo", "ppo"], "either a rule as the policy, or an algo"),
        (["--policy", "equal"], "equal has nothing to tune"),
        (["--policy", "best"], "unknown rule 'best'"),
        (["--policy", "probing"], "needs tracking=True"),
        (["--policy", "index", "--steps", 5], "a rule is not trained"),
        (["--policy", "index", "--setting", "gamma=1"], "unknown parameter of index"),
        (["--policy", "index", "--trials", 0], "trials must be an integer of at least 1"),
        (["--algo", "bc"], "bc needs a dataset"),
    ],
)
def test_bad_requests(bdris, words, message):
    assert message in bdris("tune", TRAFFIC, "--out", "out", *words, fails=True)
    assert not Path("out/tuning.json").exists()


def test_a_folder_in_use_is_left_as_it_is():
    before = tune_index("index", trials=1)
    with pytest.raises(FileExistsError, match="episodes was 2, now 3"):
        tune_index("index", episodes=3)
    assert json.loads(Path("index/tuning.json").read_text()) == before
    with pytest.warns(UserWarning, match=r"the tuned rule is \./index"):
        evaluate(TRAFFIC, "index", 1, arguments=BUSY)
    with pytest.raises(FileExistsError, match="holds no tuning"):
        tune_index(".")


def test_no_count_is_halved_to_zero_and_a_refused_trial_does_not_end_the_search():
    config = {"episode_length": 2, "num_elements": 2}
    trials = RecipeTrials(Scenario("BDRIS-Fixed-v0", config), "ddpg", {}, Workers(), 0, None, False)
    assert trials.space["gradient_steps"].choices == (1, 2, 4)
    [refused] = trials.run([trials.first | {"gradient_steps": 0}], range(1))
    assert refused["score"] is None and "gradient_steps must be" in refused["error"]
    with pytest.raises(ValueError, match="bc needs a dataset"):
        tune("BDRIS-IID-v0", "cloned", algo="bc")
    assert not Path("cloned").exists()


def test_the_defaults_are_tried_although_an_interruption_kept_only_a_later_trial():
    space, usual = {"x": FloatDistribution(0.01, 1, log=True)}, {"x": 0.5}
    first, second = Search(space, usual, 0).next_values([], 2)
    assert usual in Search(space, usual, 0).next_values([{"parameters": second, "score": 1.0}], 2)
    assert usual not in Search(space, usual, 0).next_values([{"parameters": first, "score": 1.0}], 2)


def test_the_command_suits_the_shell_of_windows(monkeypatch):
    monkeypatch.setattr(commands, "sys", SimpleNamespace(platform="win32"))
    found = tune(
        "BDRIS-IID-v0", "my rule", policy="gradient", trials=1, episodes=1, arguments={"episode_length": 1}
    )
    assert '--policy "my rule"' in found["command"] and "'" not in found["command"]


@pytest.mark.parametrize("at_once", [1, 3])
def test_a_search_that_goes_on_chooses_as_one_that_is_resumed(at_once):
    space = {"x": FloatDistribution(0, 1), "y": FloatDistribution(0, 1)}
    usual = {"x": 0.5, "y": 0.5}
    search = Search(space, usual, 0)
    trials = []
    while len(trials) < 30:
        proposals = search.next_values(trials, at_once)
        assert proposals == Search(space, usual, 0).next_values(trials, at_once)
        for values in proposals:
            failed = values["y"] > 0.7
            trials.append({"parameters": values, "score": None if failed else values["x"] - len(trials) / 50})
    assert any(trial["score"] is None for trial in trials[:10])
