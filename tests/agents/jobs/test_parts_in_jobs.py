"""A user's part in every command, on workers, and from a notebook."""

import csv
import json
import shlex
import sys
import warnings
from pathlib import Path

import minari
import numpy as np
import pytest

from bdris_agents import (
    benchmark,
    collect,
    evaluate,
    export_transitions,
    load_policy,
    plot_curves,
    record_score,
    sweep,
    train,
    tune,
)
from bdris_agents._jobs import EVALUATION_SEEDS
from bdris_solvers import solve
from support import make
from twists import Battery, Halved, OnlyNumPy, Priced, Shares

ID = "BDRIS-Mobile-v1"
SMALL = {"num_elements": 6, "num_antennas": 2, "num_users": 2, "episode_length": 2}
WORDS = [word for name, value in SMALL.items() for word in ("--set", f"{name}={value}")]
BRIEF = {"num_envs": 4, "n_steps": 4, "batch_size": 16, "evaluations": 1, "validation_episodes": 1}
CELL = """
import bdris_env
import numpy
FACTOR = numpy.array([0.5])
class Weaker(bdris_env.Part):
    action_size = 1
    def __init__(self, config, floor=0.1):
        self.floor = floor
    def rates(self, slot):
        return slot.rates * slot.xp.asarray(FACTOR) * (self.floor + slot.action**2)
"""
pytestmark = pytest.mark.usefixtures("brief_autodiff")


def by_name(table):
    return {row["policy"]: row for row in table["rows"]}


@pytest.fixture
def run_cell(monkeypatch):
    """Defines a class as a notebook does: in `__main__`, and without a file."""

    def run(code=CELL):
        names = {"__name__": "__main__"}
        exec(code, names)
        monkeypatch.setattr(sys.modules["__main__"], "Weaker", names["Weaker"], raising=False)
        return names["Weaker"]

    return run


def test_the_table_says_who_knows_the_part_and_leaves_out_the_bound(bdris):
    printed = bdris("benchmark", ID, *WORDS, "--part", "twists:Halved", "--episodes", 2, "--out", "board").out
    scores = json.loads(Path("board/scores.json").read_text())
    rows = by_name(scores)
    usual = by_name(benchmark(ID, ["best"], 2, arguments=SMALL))["best"]
    assert rows["best"]["score"] == pytest.approx(np.divide(usual["score"], 2))
    assert rows["autodiff"]["score_mean"] >= rows["best"]["score_mean"] * (1 - 1e-9)
    assert [rows["best"][key] for key in ("gap_to_bound", "upper_bound_mean", "ratio_to_oracle")] == [
        None
    ] * 3
    assert "bound" not in printed and "FP-PSLA" not in printed
    assert "actions at zero: two-stage, pairing, fp-psla, riemannian, best." in printed
    assert "no further ahead: autodiff." in printed and "ms of autodiff are its share of a batch" in printed
    for words in (shlex.split(scores["command"])[1:], ["benchmark", "--config", "board/scores.json"]):
        again = by_name(bdris(*words, "--json"))
        assert [again[name]["score"] for name in rows] == [row["score"] for row in rows.values()]


@pytest.mark.usefixtures("brief_autodiff")
def test_every_learning_curve_has_the_line_that_knows_the_twist():
    arguments = SMALL | {"parts": [Priced]}
    own = record_score(ID, "zero", 0, "own", episodes=1, arguments=arguments)
    train(ID, "ppo", "run", seeds=[0, 1], steps=16, arguments=arguments, settings=BRIEF)
    lines = plot_curves(["own", "run"], "figure")["references"]
    assert lines["autodiff"] == own["references"]["autodiff"]["score_mean"] > lines["best"] + 0.01
    assert "autodiff" not in record_score(ID, "zero", 0, "usual", episodes=1, arguments=SMALL)["references"]
    with pytest.warns(UserWarning, match="no line of the learning curve knows your parts"):
        record_score(ID, "zero", 0, "blind", episodes=1, arguments=SMALL | {"parts": [OnlyNumPy]})


def test_no_figure_hides_the_strongest_baseline(bdris):
    def mine(problem):
        found = solve(problem, "pairing")
        return found.theta, found.W

    scores = benchmark(ID, ["zero"], 2, out="board", solvers=[mine], arguments=SMALL)
    with Path("board/scores.csv").open() as file:
        table = {row["policy"]: row for row in csv.DictReader(file)}
    assert (
        list(table) == ["zero", "mine", "fp-psla", "best"] and '"best"' in Path("board/rates.csv").read_text()
    )
    assert float(table["best"]["score_mean"]) == scores["best"]["score_mean"]
    assert float(table["mine"]["ratio_to_best_ci95"]) == by_name(scores)["mine"]["ratio_to_best_ci95"]
    assert f"zero & ${by_name(scores)['zero']['score_mean']:.2f} \\pm" in Path("board/scores.tex").read_text()
    benchmark(ID, {"ours": "best"}, 2, out="named", arguments=SMALL)
    assert '"best"' not in Path("named/scores.csv").read_text()

    powers = {"tx_power_dbm": [20, 25]}
    with pytest.warns(UserWarning, match="mine on top, but leaves out the strongest baseline best"):
        sweep(ID, powers, ["zero"], 2, "figure", solvers=[mine], arguments=SMALL)
    assert "The strongest baseline is best." in Path("figure/sweep.tex").read_text()
    with warnings.catch_warnings(action="error", category=UserWarning):
        sweep(ID, powers, ["zero", "best"], 2, "figure", solvers=[mine], arguments=SMALL)
    printed = bdris(
        "sweep", ID, *WORDS, "--vary", "tx_power_dbm=20,25", "--policy", "zero", "--episodes", 1
    ).out
    assert "strongest baseline: best." in printed


def test_a_parts_reward_is_the_score_and_solvers_play_with_its_action_at_zero():
    arguments = SMALL | {"parts": [Priced]}
    table = benchmark(ID, ["best"], 2, arguments=arguments)
    best = by_name(table)["best"]
    assert table["score_name"] == "reward"
    assert best["score_mean"] == pytest.approx(best["wsr_mean"] - 0.25)


def test_a_part_that_cannot_be_differentiated_costs_only_autodiffs_row(bdris):
    with pytest.warns(UserWarning, match=r"OnlyNumPy.rates failed in line \d+ of twists.py \(return np"):
        table = benchmark(ID, ["autodiff", "best"], 2, arguments=SMALL | {"parts": [OnlyNumPy]})
    assert list(by_name(table)) == ["best", "fp-psla"] and "OnlyNumPy.rates" in table["without_autodiff"]
    printed = bdris("benchmark", ID, *WORDS, "--part", "twists:OnlyNumPy", "--episodes", 1).out
    assert "No baseline knows your parts" in printed


def test_a_sweep_varies_a_parts_parameter(bdris):
    options = "--part", "twists:Priced", "--policy", "zero", "--episodes", 1, "--out", "figure", "--json"
    rows = bdris("sweep", ID, *WORDS, "--vary", "Priced.price=0,4", *options)["rows"]
    assert rows[0]["score_mean"] - rows[1]["score_mean"] == pytest.approx(1)
    assert "Priced.price" in Path("figure/sweep.csv").read_text()
    with pytest.raises(ValueError, match=r"Priced\.price is both set and varied"):
        sweep(ID, {"Priced.price": [1]}, arguments={"parts": {Priced: {"price": 2}}})
    with pytest.raises(ValueError, match="did you mean 'Priced'"):
        sweep(ID, {"Prised.price": [1]}, arguments={"parts": [Priced]})


def test_a_file_of_arguments_has_a_table_for_each_part(bdris):
    Path("task.toml").write_text('[parts."twists:Battery"]\ncapacity_mj = 7\n')
    listed = bdris("arguments", ID, "--config", "task.toml", "--part", "twists:Halved").out.splitlines()
    assert {"Battery.capacity_mj=7", "parts=twists:Battery,twists:Halved"} <= set(listed)


def test_training_on_a_part_with_state_has_a_discount_and_remembers_the_part():
    arguments = SMALL | {"parts": [Battery]}
    train(ID, "ppo", "run", steps=16, arguments=arguments, settings=BRIEF)
    assert json.loads(Path("run/run.json").read_text())["settings"]["gamma"] > 0
    evaluate(ID, "run", 1, arguments=SMALL | {"parts": {"twists:Battery": {"capacity_mj": 500}}})
    plot_curves(["run"], "curves")
    with pytest.raises(ValueError, match=r"capacity_mj was 500\.0, now 5"):
        evaluate(ID, "run", 1, arguments=arguments | {"Battery.capacity_mj": 5})
    for algo in ("direct", "unfolded", "warm-start", "value"):
        with pytest.raises(ValueError, match=f"{algo} only sets .* the part Battery"):
            train(ID, algo, "other", arguments=arguments)
    with pytest.raises(ValueError, match="another size"):
        load_policy("pretrained", make("Mobile", action_mode="modes", parts=[Battery]), allow_mismatch=True)


def test_tuning_gives_a_command_with_the_part():
    arguments = SMALL | {"parts": {Battery: {"capacity_mj": 9.0}}}
    found = tune(ID, "tuned", algo="ppo", trials=1, episodes=1, steps=16, arguments=arguments, settings=BRIEF)
    assert "--part twists:Battery" in found["command"] and "Battery.capacity_mj=9.0" in found["command"]


@pytest.mark.parametrize("mode", ["matrix", "compact"])
def test_a_dataset_has_autodiffs_labels_and_its_environment_comes_back(mode):
    arguments = SMALL | {"parts": [Battery], "action_mode": mode}
    [episode] = collect(ID, 1, "labels-v0", arguments=arguments)
    assert episode.infos["expert_action"][:, -1].min() > 0.1  # for one slot it is best to spend more
    env = minari.load_dataset("labels-v0").recover_environment()
    env.reset(seed=0)
    replayed = [env.step(action) for action in episode.actions]
    assert [step[1] for step in replayed] == pytest.approx(episode.rewards)
    assert [step[4]["charge_mj"] for step in replayed] == pytest.approx(episode.infos["charge_mj"][1:])
    settings = {"evaluations": 1, "validation_episodes": 1}
    train(ID, "bc", "clone", steps=2, dataset="labels-v0", arguments=arguments, settings=settings)


def test_an_exported_row_has_what_a_part_reports_of_that_step_and_the_label_of_its_observation():
    arguments = SMALL | {"parts": [Battery], "action_mode": "matrix"}
    dataset = collect(ID, 1, "flat-v0", expert="best", arguments=arguments)
    export_transitions("flat-v0", "flat.npz")
    with np.load("flat.npz") as flat:
        env = dataset.recover_environment()
        env.reset(seed=0)
        charges = [env.step(action)[4]["charge_mj"] for action in flat["actions"]]
        assert flat["charge_mj"] == pytest.approx(charges)
        assert flat["expert_action"] == pytest.approx(flat["actions"])


def test_a_notebooks_class_is_collected_recovered_and_its_edit_noticed(run_cell):
    def collected(kind):
        return collect(ID, 1, "cell-v0", expert="best", arguments=SMALL | {"parts": [kind]})

    train(ID, "ppo", "run", steps=16, arguments=SMALL | {"parts": [run_cell()]}, settings=BRIEF)
    dataset = collected(run_cell())
    assert dataset.recover_environment().unwrapped.action_layout["Weaker"] == slice(12, 13)
    collected(run_cell("# the same class, with a comment" + CELL))
    for edited in (CELL.replace("0.5", "0.6"), CELL.replace("**2", "**4")):
        with pytest.raises(FileExistsError, match="the part Weaker has been edited"):
            collected(run_cell(edited))
        with pytest.warns(UserWarning, match="the part Weaker has been edited since"):
            evaluate(ID, "run", 1, arguments=SMALL | {"parts": [run_cell(edited)]})


def test_an_edit_in_a_module_is_noticed(monkeypatch):
    monkeypatch.syspath_prepend(Path.cwd())
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def swept(code):
        Path("edited_part.py").write_text(code)
        sys.modules.pop("edited_part", None)
        arguments = SMALL | {"parts": ["edited_part:Weaker"]}
        return sweep(ID, {"Weaker.floor": [1]}, ["best"], 1, "figure", arguments=arguments)["rows"][0][
            "score_mean"
        ]

    assert swept(CELL) == pytest.approx(2 * swept(CELL.replace("0.5", "0.250")))


@pytest.mark.filterwarnings("error:the part Weaker")
def test_workers_get_a_notebooks_class(run_cell):
    from distributed import LocalCluster

    arguments = SMALL | {"parts": [run_cell(), Halved]}

    def scores(**where):
        return evaluate(ID, "best", 2, arguments=arguments, **where)["score"]

    assert scores(jobs=2) == scores()
    table = benchmark(ID, ["autodiff"], 2, arguments=arguments, jobs=2)
    assert table["best"]["policy"] == "autodiff" and table["seed"] == EVALUATION_SEEDS.start
    assert len(collect(ID, 2, "workers-v0", expert="best", arguments=arguments, jobs=2)) == 2
    train(ID, "ppo", "runs", seeds=[0, 1], steps=16, arguments=arguments, settings=BRIEF, jobs=2)
    evaluate(ID, "runs", 1, arguments=arguments)
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address=None) as cluster:
        assert scores(scheduler=cluster.scheduler_address) == scores()


def test_a_drone_beside_another_action_is_benchmarked_collected_and_learned():
    arguments = {"drone": True, "action_mode": "compact", "objective": "max-min", "episode_length": 3}
    arguments |= {"num_users": 2, "num_antennas": 2}
    rows = by_name(benchmark("BDRIS-UAV-v0", ["hover", "best", "oracle", "follow"], 2, arguments=arguments))
    assert rows["hover"]["score"] == pytest.approx(rows["best"]["score"])
    assert rows["best"]["hovers"] and rows["oracle"]["knows_the_map"] and not rows["follow"]["hovers"]
    assert rows["follow"]["episode_energy_j_mean"] < rows["hover"]["episode_energy_j_mean"]
    [episode] = collect("BDRIS-UAV-v0", 1, "flown-v0", expert="follow", arguments=arguments)
    assert np.abs(episode.actions[:, -2:]).max() > 0.5
    train("BDRIS-UAV-v0", "ppo", "run", steps=16, arguments=arguments, settings=BRIEF)


def test_an_array_as_a_parameter_comes_back_as_an_array(bdris):
    arguments = SMALL | {"parts": {Shares: {"halves": np.full(2, 0.25)}}}
    dataset = collect(ID, 1, "array-v0", expert="best", arguments=arguments)
    env = dataset.recover_environment()
    env.reset(seed=0)
    assert env.step(dataset[0].actions[0])[1] == pytest.approx(dataset[0].rewards[0])
    first = benchmark(ID, ["zero"], 1, out="board", arguments=arguments)
    assert (
        bdris("benchmark", "--config", "board/scores.json", "--json")["rows"][0]["score"]
        == first["rows"][0]["score"]
    )


def test_a_baseline_that_breaks_the_minima_through_a_part_is_not_the_strongest():
    arguments = SMALL | {"parts": [Halved], "min_rate_bps_hz": 0.3, "tx_power_dbm": 30, "episode_length": 1}
    table = benchmark(ID, ["best"], 2, arguments=arguments)
    assert by_name(table)["best"]["missed_share"] > 0 and table["best"]["policy"] == "autodiff"
