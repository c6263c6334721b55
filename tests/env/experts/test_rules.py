"""The rules `index` and `rollout`, and every rule's parameters."""

import copy
import itertools

import gymnasium as gym
import numpy as np
import pytest
from scipy.optimize import minimize

from bdris_env import RulePolicy
from bdris_env._parts import _modelled_rates
from support import make

QUICK = {"futures": 8, "rounds": 2}


def plain_index(world, p):
    """The manual's formula, user by user."""
    config, problem, queues = world.config, world.known_problem(), world.queues
    waiting = [k for k in range(config.num_users) if queues[k].any() and problem.weights[k]]
    factors, least = np.zeros(config.num_users), config.priority_range**-2
    for k in waiting:
        amplitude = np.linalg.norm(problem.H[:, k]) * np.linalg.norm(problem.E, 2)
        amplitude += 0 if problem.G is None else np.linalg.norm(problem.G[:, k])
        alone = np.log2(1 + amplitude**2 * problem.power / problem.noise[k]) / config.packet_size
        needed = max(queues[k, :slots].sum() / slots for slots in range(1, config.deadline_slots + 1))
        slots = 1 + np.flatnonzero(queues[k])[0]
        oldest = queues[k, slots - 1] % 1 or 1
        factors[k] = (needed / alone + 0.05) ** p["need_exponent"] * alone ** p["channel_exponent"]
        factors[k] *= slots ** -p["deadline_exponent"] * np.exp(p["follower_bonus"] * (queues[k].sum() > 1))
        share = p["hopeless_share"] - p["load_slope"] * np.log(len(waiting) / config.num_antennas)
        if oldest / alone > share * slots + p["last_chance"]:
            factors[k] *= least
    return np.maximum(factors / (factors.max() or 1), least) * (factors > 0)


def share_on_time(rule, arguments, slots=100, **parameters):
    env = gym.make_vec("BDRIS-Traffic-v0", 4, **arguments)
    policy, observations = RulePolicy(env, rule, **parameters), env.reset(seed=0)[0]
    infos = [env.step(policy.predict(observations)[0])[4] for _ in range(slots)]
    return sum(info["delivered"].sum() for info in infos) / sum(info["arrived"].sum() for info in infos)


@pytest.mark.parametrize(
    ("arguments", "parameters"),
    [
        ({"arrival_rate": 0.3}, {}),
        (
            {"burstiness": 0.5, "arrival_rate": 0.4, "direct_link": True, "priority_range": 5},
            {"follower_bonus": 0.5},
        ),
        ({"num_users": 3, "num_antennas": 2, "arrival_rate": 0.9, "weights": [2, 0, 1]}, {"load_slope": 0.4}),
    ],
)
def test_index_follows_its_formula_and_its_action_says_it_exactly(arguments, parameters):
    env = make("Traffic", **arguments)
    policy, observation, [world] = RulePolicy(env, "index", **parameters), env.reset(seed=1)[0], env.worlds
    assert parameters.items() <= policy.parameters.items()
    turned_down = 0
    for _ in range(40):
        factors, weights = plain_index(world, policy.parameters), world.known_problem().weights
        action = policy.predict(observation)[0]
        assert policy.plan(world).problem.weights == pytest.approx(weights * factors)
        said = env.config.priority_range**action * (factors > 0)
        assert said / (said.max() or 1) == pytest.approx(factors, rel=1e-5)
        turned_down += ((factors > 0) & (factors < 0.35)).any()
        env.step(action)
    assert turned_down


@pytest.mark.parametrize("arguments", [{}, {"burstiness": 0.5}, {"deadline_slots": 4}])
def test_index_delivers_more_than_give_up(arguments):
    assert share_on_time("index", arguments) > share_on_time("give-up", arguments) + 0.02


def test_rollout_delivers_more_than_index():
    busy = {"num_users": 4, "num_antennas": 2, "num_elements": 8, "tx_power_dbm": 30, "arrival_rate": 0.25}
    assert share_on_time("rollout", busy, **QUICK) > share_on_time("index", busy) + 0.005


def test_rollout_knows_nothing_of_the_future_and_leaves_it_alone():
    env, differed = make("Traffic", arrival_rate=0.3), 0
    observation = env.reset(seed=0)[0]
    for slot in range(8):
        other, untouched = copy.deepcopy(env), copy.deepcopy(env)
        other._simulator.scorekeeper.built_in["traffic"].rngs = [np.random.default_rng(slot)]
        other._simulator.truth = other._simulator.world = None
        action, blind = (
            RulePolicy(each, "rollout", **QUICK).predict(observation)[0] for each in (env, other)
        )
        assert np.array_equal(action, blind)
        differed += not np.array_equal(action, RulePolicy(env, "index").predict(observation)[0])
        assert np.array_equal(env.step(action)[0], untouched.step(action)[0])
    assert differed


@pytest.mark.parametrize(
    "arguments",
    [
        {"weights": "random", "tracking": True, "pilot_share": 0.3, "burstiness": 0.4},
        {"weights": [0, 1, 2], "csi_history": 2, "csi_delay_slots": 1, "action_mode": "compact"},
        {"tx_power_dbm": -60, "group_size": 2, "deadline_slots": 1},
        {"tx_power_dbm": 90, "num_antennas": 5, "packet_size": 60},
        {"sectors": "hybrid", "reflect_only": True, "topology": "tree", "bits": 2},
    ],
)
@pytest.mark.filterwarnings("error")
def test_rollout_plays_elsewhere_and_alike_in_a_batch(arguments):
    arguments = {"num_elements": 4, "num_antennas": 2, "num_users": 3, "arrival_rate": 0.7} | arguments
    single, batch = make("Traffic", **arguments), gym.make_vec("BDRIS-Traffic-v0", 2, **arguments)
    one, many = (RulePolicy(env, "rollout", **QUICK) for env in (single, batch))
    observation, observations = single.reset(seed=4)[0], batch.reset(seed=3)[0]
    for _ in range(4):
        action, actions = one.predict(observation)[0], many.predict(observations)[0]
        assert np.isfinite(actions).all() and action == pytest.approx(actions[1], abs=1e-4)
        single.step(action), batch.step(actions)


def test_the_rate_model_is_the_best_water_filling():
    snrs, losses, weights = (
        np.array([90.0, 40, 20, 0.01]),
        np.array([1, 0.7, 0.4]),
        np.array([1, 0.8, 0.5, 0.1]),
    )

    def best_among(users):
        gains = snrs[users] * losses[len(users) - 1]
        whole_power = {"type": "eq", "fun": lambda powers: powers.sum() - 1}
        found = minimize(
            lambda powers: -weights[users] @ np.log2(1 + gains * powers),
            np.full(len(users), 1 / len(users)),
            bounds=[(0, 1)] * len(users),
            constraints=whole_power,
        )
        return -found.fun

    sets = (list(users) for count in (1, 2, 3) for users in itertools.combinations(range(4), count))
    rates = _modelled_rates(np.array([weights, np.zeros(4), [0, 1, 0, 0]]), snrs, losses)
    assert weights @ rates[0] == pytest.approx(max(map(best_among, sets)), rel=1e-5)
    assert not rates[1].any() and rates[2] == pytest.approx([0, np.log2(41), 0, 0])


@pytest.mark.parametrize(
    ("env_id", "parameters", "scale", "exponent"),
    [
        ("BDRIS-Tracking-v0", {}, 0.47, -0.1),
        ("BDRIS-Tracking-v1", {}, 0.5, 0.1),
        ("BDRIS-Tracking-v1", {"probing_scale": 0.2}, 0.2, 0.1),
    ],
)
def test_the_defaults_of_probing_follow_the_id(env_id, parameters, scale, exponent):
    for env in (gym.make(env_id, filter_order=2), gym.make_vec(env_id, 1, filter_order=2)):
        action = RulePolicy(env, "probing", **parameters).predict(env.reset(seed=0)[0])[0].ravel()
        expected = scale * env.unwrapped.worlds[0].uncertainty ** exponent
        assert action[env.unwrapped.action_layout["probing"]] == pytest.approx(np.minimum(expected, 1))


def test_tracking_v1_is_v0_with_the_second_order_filter():
    assert gym.make("BDRIS-Tracking-v1").unwrapped.config == make("Tracking", filter_order=2).config
    assert make("Tracking").config.filter_order == 1


@pytest.mark.parametrize(
    ("rule", "parameters", "message"),
    [
        ("index", {"hopeless": 1}, "did you mean 'hopeless_share'"),
        ("index", {"probing_scale": 1}, "unknown parameter of index"),
        ("index", {"need_exponent": float("nan")}, "need_exponent must be a finite number"),
        ("rollout", {"futures": 2.5}, "futures must be an integer"),
        ("give-up", {"least_factor": 2}, "least_factor must be from 0 to 1"),
        ("equal", {"least_factor": 1}, "has no parameters"),
    ],
)
def test_a_bad_parameter_is_named(rule, parameters, message):
    with pytest.raises(ValueError, match=message):
        RulePolicy(make("Traffic"), rule, **parameters)
