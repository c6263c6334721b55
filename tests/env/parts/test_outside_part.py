"""A part of a task that is written here, outside the packages: the age of each user's information."""

from dataclasses import dataclass
from typing import ClassVar

import gymnasium as gym
import numpy as np
import pytest
import torch

from bdris_agents import benchmark, torch_score
from bdris_env import RulePolicy
from bdris_env._arguments import Arguments
from bdris_env._parts import PARTS, RULES, Parameter, PartState, Rule, Score, TaskPart, register_part
from bdris_solvers._numerics import check
from support import make


@dataclass(frozen=True)
class FreshnessArguments(Arguments):
    freshness: bool = False
    update_rate_bps_hz: float = 2.0


class Ages(PartState):
    """The slots since each user last had a rate that carries an update."""

    def __init__(self, config, batch):
        self.needed, self.ages = config.update_rate_bps_hz, np.zeros((batch, config.num_users))

    def known(self):
        return self.ages

    def outcome(self, rates):
        return {"ages": np.where(rates >= self.needed, 0, self.ages + 1)}

    def advance(self, rates):
        self.ages = self.outcome(rates)["ages"]


class AgePanel:
    def __init__(self, axes, config, colours):
        [self.line] = axes.plot([], [])

    def update(self, series, time):
        self.line.set_data(range(len(series)), series.mean(axis=1))


def stalest_first(situation, parameters):
    _, ages = situation
    return (1 + ages) ** parameters["exponent"]


class Freshness(TaskPart):
    name, arguments, example_id = "freshness", FreshnessArguments, "BDRIS-Mobile-v0"
    remembers, info_names, panel = True, ("ages",), AgePanel
    score = Score("fresh", "fresh", "share of users with fresh information")
    rules: ClassVar = {"stalest-first": Rule(stalest_first, {"exponent": Parameter(2.0, (0, 9))})}

    @classmethod
    def checked(cls, values):
        return {
            "freshness": check.switch("freshness", values["freshness"]),
            "update_rate_bps_hz": check.number("update_rate_bps_hz", values["update_rate_bps_hz"], 0),
        }

    def begin(self, rngs, world):
        return Ages(self.config, len(rngs))

    def observation_sizes(self):
        return {"ages": self.config.num_users}

    def observed(self, known, demand, scales):
        return {"ages": demand.states[self.name]}

    def reward(self, rewards, slot, xp):
        return -slot.info["ages"].mean(axis=1)

    def episode_scores(self, infos, weights):
        return {"fresh": np.array([np.mean(info["ages"] < 3) for info in infos])}, None


ON = {"freshness": True, "num_users": 6, "num_antennas": 2, "tx_power_dbm": 30, "episode_length": 12}


@pytest.fixture(autouse=True)
def registered():
    before = list(PARTS), list(RULES)
    register_part(Freshness)
    yield
    PARTS[:], RULES[:] = before


def test_it_has_its_own_arguments():
    assert make("Mobile", **ON, update_rate_bps_hz=1).config.update_rate_bps_hz == 1.0
    with pytest.raises(ValueError, match="update_rate_bps_hz must be at least 0"):
        make("Mobile", **ON, update_rate_bps_hz=-1)
    with pytest.raises(ValueError, match="update_rate_bps_hz needs freshness=True"):
        make("Mobile", update_rate_bps_hz=1)
    with pytest.raises(ValueError, match="stalest-first needs freshness=True"):
        RulePolicy(make("Mobile"), "stalest-first")


@pytest.mark.parametrize("task", ["Mobile-v0", "Stale-v0", "Tracking-v1"])
def test_its_state_is_observed_reported_and_rewarded_beside_other_parts(task):
    envs, ages = gym.make_vec(f"BDRIS-{task}", 3, **ON), np.zeros((3, 6))
    assert not envs.reset(seed=0)[1]["ages"].any()
    for _ in range(4):
        observations, rewards, _, _, info = envs.step(np.zeros(envs.action_space.shape))
        ages = (ages + 1) * (info["rates"] < 2)
        assert np.array_equal(info["ages"], ages) and np.array_equal(rewards, -ages.mean(axis=1))
        assert np.array_equal(observations[:, envs.observation_layout["ages"]], ages)
    assert ages.any()


def test_its_score_and_its_rule_are_in_a_benchmark():
    table = benchmark("BDRIS-Mobile-v0", episodes=2, arguments=ON, cache=False)
    scores = {row["policy"]: row["score_mean"] for row in table["rows"]}
    assert table["score_name"] == "fresh" and table["best"]["policy"] == "stalest-first"
    assert 1 >= scores["stalest-first"] > scores["best"] + 0.2


def test_it_draws_its_panel_and_is_not_taken_for_differentiable():
    env = make("Mobile", **ON, render_mode="rgb_array")
    env.reset(seed=0)
    ages = env.step(np.zeros(env.action_space.shape))[4]["ages"]
    env.render()
    assert env._display.picture.panels[0].line.get_ydata().tolist() == [0, ages.mean()]
    with pytest.raises(ValueError, match="cannot have freshness"):
        torch_score(env, torch.zeros(env.action_space.shape))
