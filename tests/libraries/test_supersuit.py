"""The example trains a team through SuperSuit."""

import pytest

pytest.importorskip("supersuit")


def test_the_team_passes_the_zero_action(example):
    variables, _ = example("with_supersuit.py", 60_000)
    team, zero = variables["table"]["rows"][:2]
    assert (team["policy"], zero["policy"]) == ("team", "zero")
    assert sum(ours > theirs for ours, theirs in zip(team["score"], zero["score"])) >= 15
    assert team["score_mean"] > 1.01 * zero["score_mean"]
