"""The command line as it must work with no extra. tests/versions.sh runs this on the lowest dependencies."""

from pathlib import Path

import pytest

from bdris_agents._cli.entry import app
from support import SAMPLES

MOBILE = "BDRIS-Mobile-v0"


@pytest.mark.parametrize("command", [each.name or each.callback.__name__ for each in app.registered_commands])
def test_each_command_has_help(bdris, command):
    assert f"Usage: bdris {command}" in bdris(command, "--help").out


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["train", MOBILE], "Missing option '--out'"),
        (["solve"], "Missing argument"),
        (["evaluate", MOBILE, "--policy", "zero", "--episodes", "many"], "--episodes"),
        (["benchmark", MOBILE, "--episode", "2"], "--episodes"),
        (["benchmrk"], "benchmrk"),
    ],
)
def test_a_mistake_in_the_words_is_one_line(bdris, words, cause):
    assert cause in bdris(*words, fails=True)


def test_solve_reads_a_file_and_writes_one(bdris):
    bdris("solve", SAMPLES / "octave-hdf5.mat", "--power-db", "0", "--out", "solutions.mat")
    assert Path("solutions.mat").exists()


def test_benchmark_prints_its_table_and_draws_it(bdris):
    settings = "--set", "episode_length=2", "--set", "num_users=2"
    printed = bdris("benchmark", MOBILE, *settings, "--episodes", "2", "--out", "scores").out
    assert "pairing" in printed
    assert list(Path("scores").glob("*.png"))
