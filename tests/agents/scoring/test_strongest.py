"""Contenders without a row leave the race early, and the table is the same."""

import numpy as np
import pytest

from bdris_agents import benchmark
from bdris_agents._scoring import episodes

ID, SMALL = "BDRIS-Traffic-v0", {"episode_length": 30, "num_elements": 8, "num_antennas": 2, "num_users": 4}


@pytest.mark.parametrize("arguments", [{}, {"arrival_rate": 0.01}], ids=["clear", "tied"])
def test_the_strongest_is_that_of_the_whole_table(arguments, monkeypatch):
    whole, played, play = benchmark(ID, None, 9, arguments=SMALL | arguments, cache=False), [], episodes._play
    monkeypatch.setattr(episodes, "_play", lambda *given: played.extend(given[-1]) or play(*given))
    raced = benchmark(ID, ["zero"], 9, arguments=SMALL | arguments, cache=False)
    scores = {row["policy"]: row["score_mean"] for row in whole["rows"] if row["policy"] != "random"}
    assert raced["best"]["score_mean"] == max(scores.values()) == scores[raced["best"]["policy"]]
    assert raced["best"]["score"] == whole["best"]["score"] and len(played) == len(set(played))
    assert (sum(name == "two-stage" for name, _ in played) < 9) == (not arguments)


def test_the_ratio_to_the_zero_action_is_paired(bdris):
    options = ["benchmark", "--policy", "two-stage", "--episodes", 4, "--set", "episode_length=3"]
    assert "÷ zero" not in bdris(*options).out and "÷ zero" in bdris(*options, "--policy", "zero").out
    own, zero, _ = bdris(*options, "--policy", "zero", "--json")["rows"]
    ratio = own["score_mean"] / zero["score_mean"]
    spread = np.std(np.array(own["score"]) - ratio * np.array(zero["score"]), ddof=1) / zero["score_mean"]
    assert (own["ratio_to_zero"], own["ratio_to_zero_ci95"]) == pytest.approx(
        (ratio, 3.182 * spread / 2), rel=1e-3
    )
