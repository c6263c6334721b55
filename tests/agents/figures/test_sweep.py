"""Sweeps: their numbers, their files, and how they resume."""

import csv
import json
import re
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from scipy.io import loadmat

from bdris_agents import benchmark, sweep
from bdris_agents._cli.settings import parse_variations
from bdris_agents._cli.terminal import _explained
from bdris_agents._figures import curves
from bdris_agents._scoring import episodes

SMALL = {"num_elements": 4, "num_antennas": 2, "num_users": 2, "episode_length": 2}
SETS = [piece for name, value in SMALL.items() for piece in ("--set", f"{name}={value}")]
ODD_NAMES = ["_a$b^{", "=1+1", "1e3", "[50%&θ]"]


@pytest.fixture
def played(monkeypatch):
    items, play = [], episodes._play
    monkeypatch.setattr(episodes, "_play", lambda *given: items.extend(given[-1]) or play(*given))
    return items


def test_every_row_is_a_benchmark_row_and_every_file_has_its_numbers(bdris):
    vary = ("--vary", "tx_power_dbm=0:10:20", "--vary", "group_size=1,none")
    policies = ("--policy", "zero", "--policy", "best")
    result = bdris(
        "sweep", "BDRIS-IID-v0", *vary, *policies, *SETS, "--episodes", 3, "--out", "out", "--json"
    )
    assert len(result["rows"]) == 12 and result == json.loads(Path("out/sweep.json").read_text())
    point = {"tx_power_dbm": 10, "group_size": 1}
    [row] = [each for each in result["rows"] if each["arguments"] == point and each["policy"] == "zero"]
    alone = benchmark("BDRIS-IID-v0", ["zero"], 3, arguments=SMALL | point, cache=False)["rows"][0]
    assert row | {"decision_ms": 0} == alone | {"decision_ms": 0, "arguments": point}

    with Path("out/sweep.csv").open() as file:
        lines = {
            (each["policy"], each["tx_power_dbm"], each["group_size"]): each for each in csv.DictReader(file)
        }
    assert (
        float(lines["zero", "10", "1"]["score_mean"]) == row["score_mean"] and ("best", "0", "full") in lines
    )
    saved = loadmat("out/sweep.mat", squeeze_me=True)
    assert list(saved["policies"]) == ["zero", "best"] and list(saved["x"]) == [0, 10, 20]
    assert (
        saved["score_mean"][0, 1, 0] == row["score_mean"]
        and saved["score_ci95"][0, 1, 0] == row["score_ci95"]
    )
    [line] = [
        each
        for each in Path("out/sweep.tex").read_text().splitlines()
        if each.startswith("zero, group size 1")
    ]
    assert float(re.findall(r"\$([\d.]+)", line)[1]) == pytest.approx(row["score_mean"], rel=0.01)
    assert Image.open("out/sweep.png").width == 3.5 * 300
    pdf = Path("out/sweep.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf and b"/Type3" not in pdf


def test_names_stay_text_and_curves_differ_without_colour(monkeypatch):
    drawn, draw = [], curves._draw_legend
    monkeypatch.setattr(
        curves, "_draw_legend", lambda figure, *rest: drawn.append(figure) or draw(figure, *rest)
    )
    vary = {"tx_power_dbm": np.array([10, 0])}
    sweep("BDRIS-IID-v0", vary, dict.fromkeys(ODD_NAMES, "zero"), 2, "out", arguments=SMALL)
    [axes], [legend] = drawn[0].axes, drawn[0].legends
    assert [text.get_text() for text in legend.get_texts()] == ODD_NAMES
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("transmit power (dBm)", "WSR (bit/s/Hz)")
    lines = [bars.lines[0] for bars in axes.containers]
    assert len({line.get_marker() for line in lines}) == len({line.get_linestyle() for line in lines}) == 4
    assert list(lines[0].get_xdata()) == [0, 10]
    with Path("out/sweep.csv").open(encoding="utf-8") as file:
        names = [line[0] for line in csv.reader(file, quoting=csv.QUOTE_NONNUMERIC)][1:5]
    assert names == ["_a$b^{", "'=1+1", "1e3", "[50%&θ]"]
    assert list(loadmat("out/sweep.mat", squeeze_me=True)["policies"]) == ODD_NAMES
    table = Path("out/sweep.tex").read_text(encoding="utf-8")
    assert r"\_a\$b\textasciicircum{}\{ &" in table and r"{[}50\%\&θ{]} &" in table


def test_a_bad_point_stops_the_sweep_before_any_work(bdris, played):
    for vary, cause in (
        ("group_size=1,3", "at group_size=3: group_size 3 does not divide"),
        ("objective=wsr,max-min", "different scores"),
        ("tx_power=1,2", "did you mean 'tx_power_dbm'"),
        ("num_users=1,2", "both set and varied"),
        ("tx_power_dbm=1,1", "each only once"),
        ("tx_power_dbm=0:30:5", "START:STEP:STOP"),
    ):
        assert cause in bdris("sweep", "BDRIS-IID-v0", "--vary", vary, *SETS, fails=True)
    command = ("sweep", "BDRIS-Stale-v0", "--vary", "csi_history=4,1", "--policy", "predictive")
    assert "at csi_history=1: predictive needs" in bdris(*command, fails=True)
    assert not played and not Path("sweep").exists()


def test_it_resumes_grows_and_shares_the_cache(played):
    calls, aim = [], {"value": 0.1, "fails_after": 5}

    def mine(observation):
        calls.append(1)
        if len(calls) > aim["fails_after"]:
            raise KeyboardInterrupt
        return np.full(12, aim["value"])

    def run(powers, count=3, out="out", cache=False):
        played.clear()
        vary = {"tx_power_dbm": powers}
        return [
            row["score"]
            for row in sweep("BDRIS-IID-v0", vary, [mine], count, out, arguments=SMALL, cache=cache)["rows"]
        ]

    with pytest.raises(KeyboardInterrupt):
        run([3, 7])
    aim["fails_after"] = np.inf
    resumed = run([3, 7])
    assert (
        len(played) == 1 + 4 + 12
    )  # a check of the user's policy, the first point's last seed, the second point
    assert resumed == run([3, 7], out="afresh", cache=True)
    run([3, 7], 4)
    assert len(played) == 2 * (1 + 4)
    run([3, 7], out=None, cache=True)
    assert {name for name, _ in played} == {"row mine"}
    aim["value"] = 0.3  # no source has changed
    assert run([3, 7]) == run([3, 7], out=None) != resumed


def test_workers_a_reward_parameter_and_a_flat_argument():
    def priced(rates, weights, power_mw, price):
        return rates.sum(axis=1) - price * power_mw

    arguments, vary = SMALL | {"reward": priced}, {"reward_parameters.price": [0, 0.1]}
    free, dear = sweep("BDRIS-IID-v0", vary, ["zero"], 2, "out", arguments=arguments, jobs=2)["rows"]
    assert free["score_mean"] - dear["score_mean"] == pytest.approx(10)
    with pytest.warns(UserWarning, match="action_mode changed no score"):
        sweep("BDRIS-IID-v0", {"action_mode": ["compact", "matrix"]}, ["best"], 1, arguments=SMALL)


def test_values_on_the_command_line():
    given = ["a=0:5:12,20", "b=0.1:0.1:0.3", "c=[1,2],[4, 13]", "d=none,mine:reward", "e=3:-1:1", "f=1:3"]
    assert list(parse_variations(given).values()) == [
        [0, 5, 10, 20], [0.1, 0.2, 0.3], [[1, 2], [4, 13]], [None, "mine:reward"], [3, 2, 1], [1, 2, 3],
    ]  # fmt: skip


def test_points_that_miss_the_minimum_rates_are_marked(monkeypatch):
    drawn, save = [], curves.Figure.savefig
    monkeypatch.setattr(
        curves.Figure,
        "savefig",
        lambda self, *given, **more: drawn.append(self) or save(self, *given, **more),
    )
    rows = sweep("BDRIS-IID-v0", {"min_rate_bps_hz": [6, 0.01]}, ["best"], 2, "out", arguments=SMALL)["rows"]
    [crosses] = [
        line for line in drawn[0].axes[0].lines if line.get_marker() == "x" and len(line.get_xdata())
    ]
    assert crosses.get_xydata().tolist() == [[6, rows[0]["score_mean"]]]
    assert "minimum rates missed" in [text.get_text() for text in drawn[0].legends[0].get_texts()]
    caption, line = (each for each in Path("out/sweep.tex").read_text().splitlines() if "dagger" in each)
    assert "minimum rates were missed" in caption and ["dagger" in cell for cell in line.split("&")] == [
        0,
        1,
        0,
    ]
    assert loadmat("out/sweep.mat")["missed_share"].tolist() == [[1, 0]]


def test_the_point_at_which_a_users_policy_fails_is_named():
    def failing(observation):
        raise KeyError("missing")

    with pytest.raises(KeyError) as failure:
        sweep("BDRIS-IID-v0", {"tx_power_dbm": [7]}, {"mine": failing}, episodes=2, arguments=SMALL)
    assert "at tx_power_dbm=7" in failure.value.__notes__
    assert "at tx_power_dbm=7; raised in " in _explained(failure.value, [])
