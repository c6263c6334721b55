"""One projected gradient step a slot, as a rule and as an agent."""

import gymnasium as gym
import numpy as np
import pytest
import torch

from bdris_agents import benchmark, collect, evaluate, load_policy, train
from bdris_agents._networks import KnownSlot
from bdris_agents._runs import held_by, new_step_network, stepped
from bdris_env import RulePolicy
from bdris_env._simulation import station_of
from bdris_solvers import project_symmetric_unitary, solve
from support import assert_feasible, make, plain_rates

RESIDUAL = {"action_mode": "residual"}


@pytest.mark.parametrize("group_size", [None, 2])
def test_the_step_follows_the_gradient_by_finite_differences(group_size):
    sizes = {"num_elements": 4, "num_antennas": 2, "num_users": 3, "group_size": group_size}
    env = make("Mobile", **RESIDUAL, **sizes, direct_link=True, weights=[1, 2, 3], tx_power_dbm=35)
    env.reset(seed=0)
    problem, (theta, _), size = env.known_problem(), env.configuration, group_size or 4
    # Many rounds without a step bring W to its optimum, from which it no longer moves.
    W = RulePolicy(env, "gradient", step_size=0, steps=1000).plan(env.worlds[0]).W
    env = make("Mobile", **vars(env.config) | {"speed_mps": 0})
    env.reset(seed=0)
    env.step(env.encode(theta, W))

    def slope(change):
        up, down = (problem.weights @ plain_rates(problem, theta + sign * change, W) for sign in (1, -1))
        return (up - down) / 2e-6

    units = 1e-6 * np.eye(16).reshape(16, 4, 4)
    gradient = np.reshape([slope(unit) + 1j * slope(1j * unit) for unit in units], (4, 4))
    for first in range(0, 4, size):
        block = gradient[first : first + size, first : first + size]
        block /= np.linalg.norm(block)
    plan = RulePolicy(env, "gradient", step_size=0.7, revival=0).plan(env.worlds[0])
    assert plan.theta == pytest.approx(
        project_symmetric_unitary(theta + 0.7 * gradient, None, group_size), abs=1e-3
    )
    assert_feasible(problem, plan.theta, plan.W)


@pytest.mark.parametrize(
    "arguments",
    [RESIDUAL, {}, RESIDUAL | {"sectors": "hybrid", "reciprocal": False}, RESIDUAL | {"tx_power_dbm": 45}],
    ids=str,
)
def test_it_follows_the_channel_through_the_action(arguments):
    env, earned, best = gym.make("BDRIS-Mobile-v0", **arguments), 0, 0
    rule, (observation, _) = RulePolicy(env, "gradient"), env.reset(seed=0)
    for slot in range(24):
        counted = slot % 8 == 7
        best += counted and solve(env.unwrapped.true_problem(), "best").wsr
        observation, reward, *_ = env.step(rule.predict(observation)[0])
        earned += counted * reward
    assert earned > 0.88 * best


def test_it_serves_a_user_again_whose_queue_was_empty():
    short = {"episode_length": 60}
    on_time = {
        name: evaluate("BDRIS-Traffic-v0", name, 1, arguments=short)["score_mean"]
        for name in ("gradient", "two-stage")
    }
    assert on_time["gradient"] > on_time["two-stage"]


def test_it_is_a_baseline_only_for_residual_actions_and_never_the_expert():
    def names(**arguments):
        table = benchmark("BDRIS-Mobile-v0", episodes=1, arguments=arguments | {"episode_length": 1})
        return [row["policy"] for row in table["rows"]]

    assert "gradient" in names(**RESIDUAL) and "gradient" not in names()
    assert (
        collect("BDRIS-Mobile-v0", 1, "labels", arguments=RESIDUAL | {"episode_length": 1}).storage.metadata[
            "bdris"
        ]["expert"]
        == "fp-psla"
    )


@pytest.mark.parametrize("arguments", [{"topology": "tree"}, {"coupling": "dipoles"}], ids=str)
def test_other_hardware_is_refused(arguments):
    with pytest.raises(ValueError, match="limited circuit or coupling"):
        RulePolicy(make("Mobile", **arguments), "gradient")
    with pytest.raises(ValueError, match="limited circuit, coupling"):
        train("BDRIS-Mobile-v0", "warm-start", "run", arguments=RESIDUAL | arguments)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"action_mode": "compact"}, "residual"),
        ({"traffic": True}, "traffic"),
        ({"weights": "proportional-fair"}, "fairness"),
        ({"objective": "max-min"}, "objective"),
    ],
)
def test_the_agent_refuses_what_it_cannot_learn(arguments, cause):
    with pytest.raises(ValueError, match=f"warm-start.*{cause}"):
        train("BDRIS-Mobile-v0", "warm-start", "run", arguments=RESIDUAL | arguments)


def test_the_untrained_network_takes_the_rules_step():
    env = make("Hybrid", **RESIDUAL, direct_link=True, group_size=8, num_users=6, weights="random")
    env.reset(seed=0)
    env.step(np.zeros(env.action_space.shape))
    plan, station = (
        RulePolicy(env, "gradient", step_size=30, revival=0.4).plan(env.worlds[0]),
        station_of(env),
    )
    with torch.no_grad():
        theta, _, W = stepped(new_step_network({"width": 4}), KnownSlot.of(station), *held_by(station, [0]))
    assert theta[0, 1].numpy() == pytest.approx(plan.theta[16:, 16:], abs=1e-7)
    assert 10 * W[0].numpy() == pytest.approx(plan.W, abs=1e-6)


def test_the_agent_learns_where_the_rule_is_weak_and_its_run_loads():
    arguments, settings = (
        RESIDUAL | {"episode_length": 8, "num_elements": 8, "num_users": 8},
        {"batch_size": 8, "n_steps": 4},
    )
    settings |= {"evaluations": 1, "learning_rate": 0.02}
    curve = train("BDRIS-Mobile-v0", "warm-start", "run", steps=40, arguments=arguments, settings=settings)
    first, last = (point["score_mean"] for point in curve["curve"])
    assert last > 1.03 * first and "gradient" in curve["references"]
    again = evaluate("BDRIS-Mobile-v0", "run", 4, 2_000_000_000, arguments=arguments)
    assert again["score_mean"] == pytest.approx(last)


def test_the_pretrained_agent_for_residual_actions_matches_the_rule():
    assert "--set action_mode=residual" in load_policy("pretrained", make("Mobile", **RESIDUAL)).command
    agent, rule = (
        evaluate("BDRIS-Mobile-v0", name, 3, arguments=RESIDUAL) for name in ("pretrained", "gradient")
    )
    assert agent["score_mean"] >= rule["score_mean"]
