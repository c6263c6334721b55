"""An agent's training seeds as one row, its interval, the rates of single slots, and repeating a result."""

import csv
import json
import queue
import shlex
import shutil
import sys
from functools import partial
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
import torch
from scipy import stats
from stable_baselines3 import PPO

from bdris_agents import benchmark, evaluate, sweep
from bdris_agents._jobs import progress
from bdris_agents._scoring.intervals import half_interval, with_training_seeds
from support import SAMPLES

TASK, SHORT = "BDRIS-Mobile-v1", {"episode_length": 3}
OPTIONS = ["--episodes", 2, "--set", "episode_length=3"]
MINE = """
import numpy as np
def first(observation): return np.full(40, 0.1)
def second(observation): return np.full(40, 0.3)
"""


def constant(value, observation):
    return np.full(40, value)


AGENTS = [partial(constant, value) for value in (0.0, 0.1, 0.4)]


@pytest.fixture
def mine(monkeypatch):
    Path("mine.py").write_text(MINE)
    monkeypatch.syspath_prepend(Path.cwd())
    yield
    sys.modules.pop("mine", None)


@pytest.mark.parametrize(("seeds", "episodes"), [(3, 20), (10, 5)])
@pytest.mark.parametrize("spreads", [(1, 0, 0.1), (0, 1, 0.1), (0.3, 1, 0.5), (0, 0, 1)])
def test_the_interval_covers_the_mean_of_made_up_scores(seeds, episodes, spreads):
    rng, covered, over_episodes = np.random.default_rng(0), [], []
    for _ in range(600):
        shapes = (seeds, 1), (1, episodes), (seeds, episodes)
        table = sum(spread * rng.standard_normal(shape) for spread, shape in zip(spreads, shapes))
        covered.append(abs(table.mean()) < with_training_seeds(table, np.ones(episodes), half_interval))
        over_episodes.append(abs(table.mean()) < half_interval(table.mean(axis=0)))
    assert np.mean(covered) > 0.93
    if (
        max(spreads[:2]) >= 10 * spreads[2]
    ):  # where one source rules, the interval is no wider than it must be
        assert np.mean(covered) < 0.975
    if spreads[0] == 1:
        assert np.mean(over_episodes) < 0.5


@pytest.mark.parametrize("arguments", [{}, {"weights": "proportional-fair"}])
def test_a_list_is_one_row_with_the_mean_of_its_seeds(arguments):
    table = benchmark(TASK, {"mine": AGENTS, **dict(zip("abc", AGENTS))}, 4, arguments=SHORT | arguments)
    row, *apart = table["rows"][:4]
    scores = np.array([each["score"] for each in apart])
    assert row["training_seeds"] == 3 and "seed_scores" not in apart[0]
    assert row["seed_scores"] == pytest.approx(scores.mean(axis=1))
    assert row["score"] == pytest.approx(scores.mean(axis=0))
    assert row["wsr_mean"] == pytest.approx(np.mean([each["wsr_mean"] for each in apart]))
    of_seeds, of_episodes = (
        stats.t.ppf(0.975, len(means) - 1) * stats.sem(means) for means in (scores.mean(1), scores.mean(0))
    )
    assert max(of_seeds, of_episodes) * (1 - 1e-9) <= row["score_ci95"] <= np.hypot(of_seeds, of_episodes)
    ratios = [each["ratio_to_best"] for each in apart]
    assert min(ratios) < row["ratio_to_best"] < max(ratios)
    assert row["ratio_to_best_ci95"] > 0.9 * stats.t.ppf(0.975, 2) * stats.sem(ratios)
    assert evaluate(TASK, AGENTS, 4, arguments=SHORT | arguments)["score_ci95"] == row["score_ci95"]


def test_one_episode_gives_an_interval_only_on_a_fixed_channel():
    assert evaluate(TASK, AGENTS, 1, arguments=SHORT)["score_ci95"] is None
    fixed = evaluate(TASK, AGENTS, 1, arguments=SHORT | {"channel_seed": 0})
    assert fixed["score_ci95"] == pytest.approx(stats.t.ppf(0.975, 2) * stats.sem(fixed["seed_scores"]))


def test_a_sweep_takes_seeds_and_each_plays_through_the_wrapper():
    def halved(env):
        return gym.wrappers.TransformAction(env, lambda action: action / 2, env.action_space)

    doubled = [partial(constant, value) for value in (0.0, 0.2, 0.8)]
    policies, powers = {"zero": "zero", "mine": doubled}, {"tx_power_dbm": [20, 30]}
    row = sweep(TASK, powers, policies, 2, "out", arguments=SHORT, wrapper=halved)["rows"][1]
    assert row["seed_scores"] == evaluate(TASK, AGENTS, 2, arguments=SHORT)["seed_scores"]
    lines = list(csv.DictReader(Path("out/sweep.csv").read_text().splitlines()))
    assert [line["training_seeds"] for line in lines] == ["", "3"] * 2 and "seed_scores" not in lines[0]
    assert "mean of 3 training seeds" in Path("out/sweep.tex").read_text()


@pytest.mark.parametrize(
    ("members", "cause"),
    [([], "cannot be empty"), (["zero", "best"], "the built-in zero"), (AGENTS[:1] * 2, "one agent twice")],
)
def test_bad_lists(members, cause):
    with pytest.raises(ValueError, match=cause):
        benchmark(TASK, {"mine": members}, 1, arguments=SHORT)


def test_the_folder_has_the_distribution_of_the_rates_in_single_slots():
    benchmark(TASK, {"$mine": AGENTS[1]}, 2, arguments=SHORT, out="out")
    env, rates = gym.make(TASK), []
    for seed in (10**9, 10**9 + 1):
        env.reset(seed=seed)
        rates += [env.step(AGENTS[1](None))[4]["rates"] for _ in range(3)]
    lines = list(csv.DictReader(Path("out/rates.csv").read_text().splitlines()))
    stored = [float(line["rate_bps_hz"]) for line in lines if line["policy"] == "$mine"]
    assert stored == pytest.approx(np.percentile(rates, range(101)))
    assert Path("out/rates.pdf").read_bytes().startswith(b"%PDF")


def test_a_result_is_repeated_from_its_file_or_its_command(bdris, mine, monkeypatch):
    shutil.copytree(SAMPLES / "modes/seeds", "runs/a,b")
    policies = ["--policy", "Mine=mine:first,mine:second", "--policy", "runs/a,b", "--policy", "pairing"]
    then = bdris("benchmark", TASK, *policies, *OPTIONS, "--out", "first", "--json")
    assert [row["policy"] for row in then["rows"]] == ["Mine", "runs/a,b", "pairing", "fp-psla"]
    assert then["versions"]["numpy"] == np.__version__ and then["package_version"] != "0.1.0"
    assert len({row["digest"] for row in then["rows"]}) == 4
    by_command = bdris(*shlex.split(then["command"])[1:], "--json")
    monkeypatch.chdir("first")
    told = bdris("benchmark", "--config", "scores.json", "--out", "again")
    assert "Every score equals" in told.err and "warning" not in told.err
    assert "Mine is the mean of 2 training seeds" in told.out
    for now in (by_command, json.loads(Path("again/scores.json").read_text())):
        assert [row["score"] for row in now["rows"]] == [row["score"] for row in then["rows"]]


def test_a_repeat_tells_what_has_changed(bdris, mine):
    bdris("benchmark", TASK, "--policy", "mine:first", *OPTIONS, "--out", "first")
    path = Path("first/scores.json")
    stored = json.loads(path.read_text())
    path.write_text(json.dumps(stored | {"versions": stored["versions"] | {"numpy": "1.0"}}))
    Path("mine.py").write_text(MINE.replace("0.1", "0.25"))
    del sys.modules["mine"]
    told = bdris("benchmark", "--config", path).err
    assert "the policy mine:first has changed" in told and 'numpy was "1.0"' in told
    assert "mine:first had" in told and "fp-psla had" not in told
    assert "--episodes cannot be given" in bdris("benchmark", "--config", path, "--episodes", 20, fails=True)
    assert "would overwrite" in bdris("benchmark", "--config", path, "--out", "first", fails=True)
    assert "holds scores" in bdris("evaluate", TASK, "--config", path, fails=True)


def test_what_lived_in_memory_has_a_digest_of_its_weights_and_is_not_repeated(bdris):
    class Agent:
        def __init__(self):
            self.network = torch.nn.Linear(56, 40)

        def predict(self, observation):
            return self.network(torch.from_numpy(observation)).detach().numpy()

    table = benchmark(TASK, {"a": Agent(), "b": Agent()}, 1, arguments=SHORT, out="out")
    assert table["rows"][0]["digest"] != table["rows"][1]["digest"] and table["command"] is None
    assert "a and b lived only in" in bdris("benchmark", "--config", "out/scores.json", fails=True)


def test_a_result_of_the_first_release_is_repeated(bdris):
    shutil.copytree(SAMPLES / "format-1", ".", dirs_exist_ok=True)
    then, now = (
        json.loads(Path("scores.json").read_text()),
        bdris("benchmark", "--config", "scores.json", "--json"),
    )
    for old, new in zip(then["rows"], now["rows"], strict=True):
        assert old["policy"] == "fp-psla" or new["wsr"] == pytest.approx(old["wsr"], rel=1e-4)


def test_progress_says_whose_episodes_are_played(capsys):
    seeds = [lambda observation: np.zeros(40) for _ in range(2)]
    benchmark(
        "BDRIS-Stale-v0", {"mine": "zero"}, 2, arguments={"episode_length": 2}, cache=False, progress=True
    )
    assert "finding the strongest baseline, episodes of " in capsys.readouterr().err
    benchmark("BDRIS-Mobile-v1", {"mine": seeds}, 2, arguments={"episode_length": 2}, progress=True)
    assert "episodes of mine, fp-psla, best: 10/10" in capsys.readouterr().err


def test_a_slow_task_is_not_silent_outside_a_terminal(monkeypatch):
    told = queue.Queue()
    monkeypatch.setattr(progress, "_FIRST_PAUSE_S", 0.01)
    monkeypatch.setattr(progress, "note", told.put)
    with progress.progress_bar("waiting", 3, shown=True, done=1):
        assert told.get(timeout=60).startswith("waiting: 1/3 after ")


def test_a_folder_of_the_users_own_models_is_one_row_of_seeds():
    task, short = "BDRIS-Mobile-v1", {"episode_length": 2}
    for seed in (0, 1000):
        PPO("MlpPolicy", gym.make(task), seed=seed).save(f"mine/seed-{seed}/model.zip")
    listed = [f"mine/seed-{seed}/model.zip+none" for seed in (0, 1000)]
    with pytest.warns(UserWarning, match="assumed not to be trained under VecNormalize"):
        rows = benchmark(task, {"folder": "mine", "listed": listed}, 2, arguments=short)["rows"]
    assert rows[0]["seed_scores"] == rows[1]["seed_scores"] and len(set(rows[0]["seed_scores"])) == 2
    Path("mine/seed-2000").mkdir()
    with pytest.raises(FileNotFoundError, match="seed-2000 has no model"):
        benchmark(task, ["mine"], 2, arguments=short)
