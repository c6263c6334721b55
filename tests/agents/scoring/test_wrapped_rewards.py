"""A wrapper that changes the reward, and a reward that keeps state."""

import json
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest

from bdris_agents import benchmark, evaluate, plot_curves, record_score, sweep

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
TASK, SHORT = "BDRIS-IID-v0", {"episode_length": 3}


class Amplifier(gym.Wrapper):
    """A last entry of the action doubles the reward, at a price."""

    def __init__(self, env):
        super().__init__(env)
        self.action_space = gym.spaces.Box(-1, 1, (41,))

    def step(self, action):
        observation, reward, *rest = self.env.step(action[:-1])
        return observation, 2 * reward - 1 if action[-1] > 0 else reward, *rest


class Effort(gym.Wrapper):
    def step(self, action):
        observation, reward, *rest = self.env.step(action)
        return observation, reward - np.abs(action).sum(), *rest


def on(observation):
    return np.append(np.zeros(40), 1)


def off(observation):
    return np.zeros(41)


def test_the_wrappers_reward_is_scored_when_asked_for_and_else_gets_a_warning():
    options = {"arguments": SHORT, "wrapper": Amplifier}
    with pytest.warns(UserWarning, match="your wrappers change the reward"):
        wsr = evaluate(TASK, on, 2, **options)["score_mean"]
    assert evaluate(TASK, off, 2, **options)["score_mean"] == wsr
    table = benchmark(TASK, [on, off, "zero", "best"], 2, score="reward", **options)
    rows = {row["policy"]: row for row in table["rows"]}
    assert [rows[name]["score_mean"] for name in ("on", "off", "zero")] == pytest.approx(
        [2 * wsr - 1, wsr, wsr]
    )
    best = evaluate(TASK, "best", 2, arguments=SHORT)["score_mean"]
    assert rows["best"]["score_mean"] == pytest.approx(best) and table["best"]["policy"] == "best"
    assert (
        rows["on"]["ratio_to_best"] == pytest.approx((2 * wsr - 1) / best) and rows["on"]["wsr_mean"] == wsr
    )
    assert rows["best"]["beneath_wrappers"] and not rows["on"]["beneath_wrappers"]
    swept = sweep(TASK, {"tx_power_dbm": [20]}, [on], 2, "out", score="reward", **options)
    assert swept["rows"][0]["score"] == rows["on"]["score"]
    assert "after the wrappers" in Path("out/sweep.tex").read_text()


def test_a_baseline_pays_for_its_own_action(bdris):
    options = ["--wrapper", f"{__name__}:Effort", "--score", "reward", "--set", "episode_length=3"]
    told = bdris("benchmark", TASK, "--policy", "random", "--episodes", 2, *options, "--out", "out").out
    assert "wrapped reward" in told and "know nothing of the wrappers" in told
    table = json.loads(Path("out/scores.json").read_text())
    random, oracle = table["rows"]
    assert random["wsr_mean"] - random["score_mean"] == pytest.approx(20, abs=2)
    assert oracle["score_mean"] < oracle["wsr_mean"] - 1 and table["best"]["policy"] == "zero"
    assert "Every score equals" in bdris("benchmark", "--config", "out/scores.json").err


def test_a_curve_and_its_lines_have_the_wrappers_reward_and_do_not_mix_with_others():
    def halved(env):
        return gym.wrappers.TransformReward(env, lambda reward: reward / 2)

    options = {"episodes": 1, "arguments": SHORT}
    usual = record_score(TASK, "zero", 0, "usual", **options)
    judged = record_score(TASK, "zero", 0, "judged", wrapper=halved, score="reward", **options)
    for name, line in usual["references"].items():
        assert judged["references"][name]["score_mean"] == pytest.approx(line["score_mean"] / 2)
    assert plot_curves(["judged"], "figure")["score_name"] == "wrapped reward"
    with pytest.raises(ValueError, match="has the wrapped reward"):
        plot_curves(["usual", "judged"], "figure")
    with pytest.raises(FileExistsError, match="score_name was"):
        record_score(TASK, "zero", 1, "judged", **options)
    with pytest.raises(ValueError, match="unknown score 'wsr'"):
        evaluate(TASK, "zero", score="wsr")


def test_a_reward_that_remembers_the_last_slot_gets_a_warning_each_time():
    last = [0.0]

    def smoothed(rates, weights):
        before, last[0] = last[0], rates.sum(axis=1)
        return last[0] + before

    for _ in range(2):
        with pytest.warns(UserWarning, match="keeps state that is not reset"):
            evaluate(TASK, "zero", 1, arguments=SHORT | {"reward": smoothed})
    assert (
        evaluate(TASK, "zero", 1, arguments=SHORT | {"reward": lambda rates, _: rates[:, 0]})["score_mean"]
        > 0
    )
