"""Other objectives, minimum rates, and rewards of the user's own."""

from functools import partial

import gymnasium as gym
import numpy as np
import pytest
from gymnasium.utils.env_checker import check_env

import plain_circuit as plain
from bdris_env import OraclePolicy, RulePolicy
from bdris_solvers import solve
from support import make

MODES = ("compact", "priorities", "components", "residual", "matrix")
SMALL = {"num_elements": 8, "num_antennas": 3, "num_users": 3}


def started(task, **arguments):
    env = make(task, **arguments)
    env.reset(seed=0)
    return env


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("more", [{}, {"topology": "tree", "component": "varactor"}, {"tracking": True}])
def test_the_agent_sets_the_power_and_earns_bits_a_joule(mode, more):
    env, rng = (
        started("Energy", action_mode=mode, weights=[1, 2, 0.5], **SMALL, **more),
        np.random.default_rng(0),
    )
    for entry, share in ((1, 1), (0, 0.25), (-1, 0), (-0.8, 0.01)):
        problem, action = env.true_problem(), rng.uniform(-1, 1, env.action_space.shape)
        action[env.action_layout["power"]] = entry
        observation, reward, _, _, info = env.step(action)
        theta, W = env.configuration
        assert np.linalg.norm(W) ** 2 == pytest.approx(100 * share, abs=1e-12) == info["power_mw"]
        watts = (100 * share / 0.4 + 30 + 0.25 * (15 if "topology" in more else 36)) / 1000
        assert reward == pytest.approx(plain.rates_of(problem, theta, W) @ [1, 2, 0.5] / watts, abs=1e-9)
        assert np.isfinite(observation).all()


def test_less_power_is_the_same_as_a_lower_budget():
    action = np.random.default_rng(0).uniform(-0.3, 0.3, 40)
    lower = started("Mobile", tx_power_dbm=20 + 10 * np.log10(0.25)).step(action)[4]["rates"]
    assert started("Energy").step([*action, 0])[4]["rates"] == pytest.approx(lower)


@pytest.mark.parametrize("mode", ["compact", "components", "matrix"])
@pytest.mark.parametrize(
    "task",
    [
        {"objective": "max-min", "weights": [1, 2, 3]},
        {"objective": "energy-efficiency", "direct_link": True},
        {"objective": "energy-efficiency", "min_rate_bps_hz": [0.8, 0, 0.5]},
        {"min_rate_bps_hz": 0.7, "weights": [1, 1, 5]},
    ],
)
def test_the_oracle_is_best_and_its_action_keeps_the_value(task, mode):
    env = started("Mobile", action_mode=mode, **SMALL, **task)
    expected = solve(env.true_problem(), "best").value
    _, reward, _, _, info = env.step(OraclePolicy(env).predict(env.observation_space.sample())[0])
    assert reward == pytest.approx(expected, rel=3e-3) and info.get("cost", 0) < 1e-3


def test_the_cost_is_the_shortfall_in_single_and_vector_environments():
    arguments = {"min_rate_bps_hz": [3, 0, 9, 1], "objective": "max-min", "weights": [1, 0, 2, 1]}
    env, envs = make("Mobile", **arguments), gym.make_vec("BDRIS-Mobile-v0", 2, **arguments)
    assert env.reset(seed=1)[1]["cost"] == 0 and not envs.reset(seed=0)[1]["cost"].any()
    _, reward, _, _, info = env.step(np.zeros(40))
    rates = info["rates"]
    assert type(info["cost"]) is float and info["cost"] == pytest.approx(
        np.maximum([3, 0, 9, 1] - rates, 0).sum()
    )
    assert reward == min(rates[0], 2 * rates[2], rates[3])
    assert envs.step(np.zeros((2, 40)))[4]["cost"][1] == pytest.approx(info["cost"])
    assert "cost" not in started("Mobile").step(np.zeros(40))[4]


def test_pilots_raise_the_rate_that_a_problem_must_reach_and_rules_use_all_the_power():
    env = started("Tracking", pilot_share=0.2, min_rate_bps_hz=1, objective="energy-efficiency")
    assert env.known_problem().min_rate_bps_hz == pytest.approx(1.25)
    action = RulePolicy(env, "probing").predict(env.observation_space.sample())[0]
    assert env.step(action)[4]["power_mw"] == pytest.approx(1000)


def test_energy_passes_the_checker():
    check_env(make("Energy"), skip_render_check=True)
    assert make("Energy").action_layout["power"] == slice(40, 41)


def test_a_reward_sees_what_it_names():
    seen = {}

    def switching(rates, weights, theta, previous_theta, W, previous_W, power_mw, price):
        seen.update(W=W[0], previous_W=previous_W[0], power_mw=power_mw[0])
        return (weights * rates).sum(axis=1) - price * np.linalg.norm(theta - previous_theta, axis=(1, 2))

    env = started("Energy", reward=switching, reward_parameters={"price": 0.5}, group_size=4)
    before = env.configuration
    _, reward, _, _, info = env.step(np.full(41, 0.2))
    theta, W = env.configuration
    assert reward == pytest.approx(info["wsr"] - 0.5 * np.linalg.norm(theta - before[0]))
    assert np.allclose(seen["W"], W) and np.allclose(seen["previous_W"], before[1])
    assert seen["power_mw"] == pytest.approx(36)


def test_a_parameter_with_a_default_stays_the_functions_own():
    def fair(rates, weights, theta=2.0):
        return (rates**theta).sum(axis=1)

    for reward, exponent in ((fair, 2), (partial(fair, theta=3.0), 3)):
        _, earned, _, _, info = started("IID", reward=reward).step(np.zeros(40))
        assert earned == pytest.approx((info["rates"] ** exponent).sum())


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"reward": lambda rates, weights, price: 0}, "missing a required argument: 'price'"),
        ({"reward": lambda rates, weights: 0, "reward_parameters": {"prize": 1}}, "unexpected keyword"),
        ({"reward_parameters": {"price": 1}}, "needs a reward"),
        ({"mobility": print}, "must be a string"),
        ({"objective": "max-min", "traffic": True}, "a score of its own"),
        ({"objective": "max-min", "weights": "proportional-fair"}, "a score of its own"),
        ({"min_rate_bps_hz": 1, "traffic": True}, "empty queue"),
        ({"static_power_mw": 1}, "needs objective"),
    ],
)
def test_what_cannot_work_is_refused(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        make("Mobile", **arguments)
