"""The example trains a team through SuperSuit."""

import numpy as np
import pytest

from bdris_env import parallel_env

supersuit = pytest.importorskip("supersuit")


def test_the_team_passes_the_zero_action(example):
    variables, _ = example("with_supersuit.py", 60_000)
    team, zero = variables["table"]["rows"][:2]
    assert (team["policy"], zero["policy"]) == ("team", "zero")
    assert sum(ours > theirs for ours, theirs in zip(team["score"], zero["score"])) >= 15
    assert team["score_mean"] > 1.01 * zero["score_mean"]
    first_surfaces = variables["copies"].reset()[1::3]
    assert len(np.unique(first_surfaces, axis=0)) == 8


def test_skipping_frames_changes_no_channel():
    teams = [parallel_env("BDRIS-Multi-v0", mobility="iid") for _ in range(2)]
    skipping = supersuit.frame_skip_v0(teams[0], (1, 3))
    for team in (skipping, teams[1]):
        team.reset(seed=0)
    actions = {agent: np.zeros(skipping.action_space(agent).shape) for agent in skipping.agents}
    for _ in range(3):
        skipping.step(actions)
    for _ in range(teams[0].task.worlds[0].slot[1]):
        teams[1].step(actions)
    assert np.array_equal(teams[0].state(), teams[1].state())


def test_the_last_step_of_an_episode_keeps_its_info():
    team = parallel_env("BDRIS-Multi-v0", episode_length=2)
    padded = supersuit.pad_action_space_v0(supersuit.pad_observations_v0(team))
    envs = supersuit.pettingzoo_env_to_vec_env_v1(padded)
    assert envs.reset(seed=0)[1][0]["wsr"] == 0
    for _ in range(4):
        _, rewards, _, truncated, infos = envs.step(np.zeros((3, *envs.action_space.shape), np.float32))
        assert infos[0]["wsr"] == pytest.approx(rewards[0]) and rewards[0] > 0
    assert truncated.all()
