"""solve, evaluate, benchmark, reproduce, and settings."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.io import loadmat

import bdris_agents
from bdris_agents._cli.settings import parse_assignments, read_settings
from bdris_agents._figures import reproduction as _reproduce
from bdris_agents._jobs import extras as _extras
from bdris_agents._scoring import episodes as _episodes
from bdris_env import OraclePolicy
from bdris_solvers import Problem, weighted_sum_rate
from support import METHODS, gaussian, make

RNG = np.random.default_rng(0)
H, E = gaussian(RNG, 4, 6, 2), gaussian(RNG, 4, 6, 3)
SHORT = {"episode_length": 3}


@pytest.mark.parametrize("method", METHODS)
def test_solve_writes_results_that_numpy_and_matlab_open(bdris, method):
    np.savez("in.npz", H=H * 1e-4, E=E * 1e-3)
    for out in ("out.npz", "out.mat"):
        options = ["--noise-dbm", -120, "--weights", "1,2", "--method", method, "--out", out]
        result = bdris("solve", "in.npz", "--power-db", 10, "--json", *options)
    problem, arrays, matlab = Problem(H[1], E[1], 0.1, weights=[1, 2]), np.load("out.npz"), loadmat("out.mat")
    assert weighted_sum_rate(problem, arrays["theta"][1], arrays["W"][1] / 10) == pytest.approx(
        result["wsr"][1]
    )
    assert np.array_equal(matlab["theta"][..., 1], arrays["theta"][1])
    assert result["wsr_mean"] == pytest.approx(arrays["wsr"].mean()) and arrays["format_version"] == 1


def test_solve_says_how_it_read_the_file_and_warns_of_missing_noise(bdris, caplog):
    np.savez("in.npz", H=H * 1e-4, E=E * 1e-3)
    assert "H is H (4×6×2), axes DNK" in bdris("solve", "in.npz", "--power-db", 10).err
    assert "give the noise power" in caplog.text


@pytest.mark.parametrize(
    ("command", "cause"),
    [
        ("solve missing.mat --power-db 0", "no channel file"),
        ("solve same.npz --power-db 0", "set --draw-axis"),
        ("solve same.npz", "--power-db"),
        ("solve same.npz --power-db 0 --out same.npz", "overwrite the channel file"),
        ("solve same.npz --power-db 0 --draw-axis first --out a.csv", "kind of result file"),
        ("solve same.npz --power-db 0 --draw-axis first --group-size 4", "does not divide"),
        ("evaluate BDRIS-Mobil-v0", "did you mean 'BDRIS-Mobile-v0'"),
        ("evaluate BDRIS-IID-v0 --policy orcale", "did you mean 'oracle'"),
        ("evaluate BDRIS-IID-v0 --policy .", "not a run folder"),
        ("evaluate BDRIS-IID-v0 --set num_user=2", "did you mean 'num_users'"),
        ("evaluate BDRIS-IID-v0 --set num_users", "key=value"),
        ("evaluate BDRIS-IID-v0 --episodes 0", "episodes must be"),
        ("evaluate BDRIS-IID-v0 --jobs 0", "jobs must be"),
        ("evaluate BDRIS-IID-v0 --config absent.toml", "absent.toml"),
        ("train BDRIS-IID-v0 --out run --algo dqn", "unknown algorithm"),
        ("train BDRIS-IID-v0 --out run --algo bc", "needs a dataset"),
        ("train BDRIS-IID-v0 --out run --setting learning_rat=1", "did you mean 'learning_rate'"),
        ("train BDRIS-IID-v0 --out .", "not empty"),
        ("collect BDRIS-IID-v0 --dataset ../up", "a dataset's name"),
        ("collect BDRIS-IID-v0 --dataset mine --seed 999999999", "kept for evaluation"),
    ],
)
def test_errors_are_one_line(bdris, command, cause):
    np.savez("same.npz", H=H, E=E[..., :2])
    assert cause in bdris(*command.split(), fails=True)


def test_a_missing_extra_gives_the_install_command(bdris, monkeypatch):
    monkeypatch.setattr(_extras, "find_spec", lambda name: None)
    assert 'pip install ".[train]"' in bdris("demo", fails=True)
    assert 'pip install ".[data]"' in bdris("collect", "BDRIS-IID-v0", "--dataset", "mine", fails=True)


def test_evaluate_against_a_plain_loop(bdris):
    env, rates, returns = make("Fair", **SHORT), [], []
    for seed in (7, 8, 9):
        env.reset(seed=seed)
        steps = [env.step(np.zeros(80)) for _ in range(3)]
        rates.append(np.mean([step[4]["rates"] for step in steps], axis=0))
        returns.append(sum(step[1] for step in steps))
    command = "evaluate BDRIS-Fair-v0 --policy zero --episodes 3 --seed 7 --set episode_length=3"
    scores, rates = bdris(*command.split(), "--json"), np.array(rates)
    assert scores["return_mean"] == pytest.approx(np.mean(returns))
    assert scores["utility_mean"] == pytest.approx(np.log(rates).sum() / 3)
    assert scores["jain_index"] == pytest.approx(np.mean(rates.sum(1) ** 2 / (8 * (rates**2).sum(1))))
    assert scores["rate_5th_percentile"] == pytest.approx(np.quantile(rates, 0.05))
    upper = stats.ttest_1samp(scores["wsr"], 0).confidence_interval().high
    assert scores["wsr_mean"] + scores["wsr_ci95"] == pytest.approx(upper)
    assert f"{scores['jain_index']:.3f}" in bdris(*command.split()).out


class Recurrent:
    def predict(self, observation, state=None, episode_start=None):
        assert episode_start[0] == (state is None)
        return np.zeros(52), "memory"


def test_benchmark_takes_any_kind_of_policy():
    policies = {"function": lambda observation: np.zeros(52), "object": Recurrent(), "class": OraclePolicy}
    scores = bdris_agents.benchmark("BDRIS-Stale-v0", policies | {"zero": "zero"}, 2, arguments=SHORT)
    rows = {row["policy"]: row for row in scores["rows"]}
    assert rows["function"]["wsr"] == rows["object"]["wsr"] == rows["zero"]["wsr"]
    assert rows["class"]["ratio_to_oracle"] == 1 and rows["class"]["ratio_ci95"] == 0
    assert rows["zero"]["ratio_to_oracle"] == pytest.approx(
        rows["zero"]["wsr_mean"] / rows["fp-psla"]["wsr_mean"]
    )
    with pytest.raises(ValueError, match="reads the environment it was made for"):
        bdris_agents.benchmark("BDRIS-IID-v0", [OraclePolicy(make("IID"))])


def test_benchmark_writes_a_table_json_and_a_picture(bdris):
    table = bdris(
        "benchmark", "BDRIS-Stale-v0", "--episodes", 2, "--set", "episode_length=3", "--out", "board"
    ).out
    rows = json.loads(Path("board/scores.json").read_text())["rows"]
    names = ["random", "zero", "two-stage", "pairing", "fp-psla", "riemannian", "best"]
    names += ["wiener", "predictive", "best-predictive", "genie", "best-genie"]
    assert [row["policy"] for row in rows] == names and all(name in table for name in names)
    assert all(0 < row["gap_to_bound"] < 1 for row in rows) and Path("board/scores.png").exists()


def test_the_cache_is_used_and_keyed_by_arguments_and_file_contents(monkeypatch):
    played, score_episode = [], _episodes.score_episode
    monkeypatch.setattr(_episodes, "score_episode", lambda *given: played.append(1) or score_episode(*given))

    def oracle(**arguments):
        arguments |= {"channel_file": "file.npz", **SHORT}
        return bdris_agents.benchmark("BDRIS-IID-v0", ["oracle"], 1, arguments=arguments)["rows"][0]["wsr"]

    np.savez("file.npz", H=H, E=E)
    first = oracle()
    assert oracle() == first and len(played) == 3  # the oracle, best and the bound, once each
    assert oracle(tx_power_dbm=0) < first
    np.savez("file.npz", H=2 * H, E=E)
    assert oracle() > first


def test_reproduce_resumes_and_refuses_other_settings(bdris, monkeypatch):
    command = ["reproduce", "--elements", 2, "--elements", 4, "--draws", 2, "--jobs", 1, "--json"]
    command += ["--set", "num_users=2", "--set", "num_antennas=2"]
    summary = bdris(*command)
    with Path("reproduction/wsr.csv").open() as file:
        wsr = {(row["method"], row["num_elements"]): float(row["wsr"]) for row in csv.DictReader(file)}
    gain = np.mean([wsr["fp-psla", n] / wsr["two-stage", n] for n in "24"]) - 1
    assert summary["fp_psla_against"]["two-stage"]["wsr_gain"] == pytest.approx(gain, abs=1e-4)
    assert len(list(Path("reproduction").glob("*.png"))) == 3

    solved, solve_draw = [], _reproduce._solve_draw
    monkeypatch.setattr(
        _reproduce, "_solve_draw", lambda *given: solved.append(given[1]) or solve_draw(*given)
    )
    Path("reproduction/draws/elements-4-1.json").unlink()
    bdris(*command)
    assert solved == [("elements", 4, 1)]
    assert "num_users was 2, now 3" in bdris(*command, "--set", "num_users=3", fails=True)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
def test_settings_files_as_editors_save_them(encoding, ending):
    texts = {
        "a.toml": "# Θ\nnum_users = 2\nweights = [1, 2.5]\n",
        "a.JSON": '{\n"num_users": 2, "weights": [1, 2.5]}\n',
    }
    for name, text in texts.items():
        Path(name).write_bytes(text.replace("\n", ending).encode(encoding))
        assert read_settings(Path(name)) == {"num_users": 2, "weights": [1, 2.5]}


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252", "utf-16"])
def test_comments_and_no_break_spaces_change_nothing(encoding):
    comment = "# réglage, 'a\n".encode(encoding) if encoding != "utf-16" else b""
    text = "num_users\u00a0=\u00a02 # é\nreward = 'a#\u0020b'\u00a0\n"
    Path("a.toml").write_bytes(comment + text.encode(encoding))
    assert read_settings(Path("a.toml")) == {"num_users": 2, "reward": "a# b"}
    Path("a.json").write_bytes('{"num_users":\u00a02}'.encode(encoding))
    Path("b.toml").write_bytes("# 設定表\nnum_users = 2\n".encode("shift_jis"))
    assert read_settings(Path("a.json")) == read_settings(Path("b.toml")) == {"num_users": 2}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"a = 1\nb = '\xe9'\n", "line 2"),
        (b'{"a": 1, "a": 2}', "given twice"),
        (b"[env]\na = 1", "top level"),
        (b"a = ", "TOML"),
        (b"", "empty"),
    ],
)
def test_bad_settings_files(content, cause):
    Path("bad.toml").write_bytes(content)
    with pytest.raises(ValueError, match=cause):
        read_settings(Path("bad.toml"))


def test_set_values_and_precedence(bdris):
    given = ["a=1e3", "b=-2.5", "c=None", "d=True", "e=[1, 2]", "f=4,13", "g=matrix", "channel_names=H=a,E=b"]
    expected = [1000, -2.5, None, True, [1, 2], [4, 13], "matrix", "H=a,E=b"]
    assert list(parse_assignments(given).values()) == expected
    Path("a.toml").write_text("num_users = 2\nepisode_length = 9")
    scores = bdris(
        "evaluate",
        "BDRIS-IID-v0",
        "--episodes",
        1,
        "--config",
        "a.toml",
        "--set",
        "episode_length=1",
        "--json",
    )
    assert (scores["config"]["num_users"], scores["config"]["episode_length"]) == (2, 1)


def test_a_policys_name_is_plain_text_in_the_figure_and_the_table(bdris):
    names = ["--policy", "a$_$b=zero", "--policy", "x|y=random"]
    table = bdris("benchmark", *names, "--episodes", 1, "--set", "episode_length=1", "--out", "out").out
    assert r"| x\|y" in table and Path("out/scores.png").exists()
