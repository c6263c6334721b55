"""Contenders without a row leave the race early, and the table is the same."""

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
